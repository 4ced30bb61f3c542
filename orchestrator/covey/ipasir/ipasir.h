/* IPASIR, the common interface of incremental SAT solvers, as libcovey offers it.
 *
 * A literal is a variable's number, which is positive, or its negation. One solver must be used by
 * one thread at a time. `covey ipasir` prints the flags to compile and link with.
 */
#ifndef IPASIR_H
#define IPASIR_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

const char *ipasir_signature(void);
void *ipasir_init(void);
void ipasir_release(void *solver);

/* Adds a literal to the present clause, or ends that clause with 0. */
void ipasir_add(void *solver, int32_t literal);

/* An assumption holds for the next call of ipasir_solve only. */
void ipasir_assume(void *solver, int32_t literal);

/* Returns 10 if there is a model, 20 if there is none, and 0 if the call was terminated. */
int ipasir_solve(void *solver);

/* After 10, returns the literal if it is true in the model, and its negation if not. */
int32_t ipasir_val(void *solver, int32_t literal);

/* After 20, returns 1 if the assumption is among those to blame, and 0 if not. */
int ipasir_failed(void *solver, int32_t literal);

/* ipasir_solve calls `terminate` on its own thread, and ends soon after that returns nonzero. */
void ipasir_set_terminate(void *solver, void *data, int (*terminate)(void *data));

/* ipasir_solve calls `learn` on its own thread, with lemmas of up to `longest` literals. Each is
 * ended by 0, and is valid only during that call. */
void ipasir_set_learn(void *solver, void *data, int longest,
                      void (*learn)(void *data, int32_t *lemma));

#ifdef __cplusplus
}
#endif

#endif
