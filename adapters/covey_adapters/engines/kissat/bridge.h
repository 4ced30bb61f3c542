/* Pauses, sharing and guiding paths for the unmodified Kissat 4.0.4 inside PySAT's extension.
 *
 * That extension calls Kissat's functions through the dynamic linker. This library is loaded
 * first, with RTLD_GLOBAL, so the functions named kissat_* here stand in front of Kissat's own,
 * and call them in turn. Those named covey_* are for loading.py.
 *
 * A literal of type int is in the input's numbering. An unsigned one is Kissat's own: twice a
 * variable's index, plus one if negated. Above the input's variables come the selectors, then one
 * sentinel (see paths.c), then those that Kissat invents.
 */
#define _GNU_SOURCE
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "layout.h"

#define ELIMINATED (~0u)
#define SELECTORS 65536

typedef struct { int *items; size_t size, capacity; } vector;

#define KISSAT_FUNCTIONS(F) \
  F(kissat *, init, (void)) \
  F(void, release, (kissat *)) \
  F(const void *, options_has, (const char *)) \
  F(int, set_option, (kissat *, const char *, int)) \
  F(void, reserve, (kissat *, int)) \
  F(void, add, (kissat *, int)) \
  F(int, solve, (kissat *)) \
  F(int, value, (kissat *, int)) \
  F(void, init_proof, (kissat *, proof_file *, bool)) \
  F(void, release_proof, (kissat *)) \
  F(unsigned, import_literal, (kissat *, int)) \
  F(void, activate_literal, (kissat *, unsigned)) \
  F(void, internal_assume, (kissat *, unsigned)) \
  F(void, backtrack_propagate_and_flush_trail, (kissat *)) \
  F(void, backtrack_in_consistent_state, (kissat *, unsigned)) \
  F(void, learned_unit, (kissat *, unsigned)) \
  F(void, new_binary_clause, (kissat *, unsigned, unsigned)) \
  F(unsigned, new_redundant_clause, (kissat *, unsigned)) \
  F(unsigned, new_irredundant_clause, (kissat *)) \
  F(void *, realloc, (kissat *, void *, size_t, size_t)) \
  F(unsigned, fresh_literal, (kissat *)) \
  F(void, mark_removed_literals, (kissat *, unsigned, unsigned *)) \
  F(int, eliminate, (kissat *)) \
  F(bool, generate_resolvents, (kissat *, unsigned, unsigned *)) \
  F(void, substitute, (kissat *, bool)) \
  F(void, weaken_binary, (kissat *, unsigned, unsigned)) \
  F(void, decide, (kissat *)) \
  F(void, warmup, (kissat *)) \
  F(void, restart, (kissat *)) \
  F(void, update_learned, (kissat *, unsigned, unsigned)) \
  F(void, mark_fixed_literal, (kissat *, unsigned))

#define DECLARE(result, name, parameters) result (*name) parameters;
typedef struct { KISSAT_FUNCTIONS(DECLARE) } functions;

typedef struct {
  /* loading.py reads the fields down to `active`. */
  vector out, out_glue, core, gone, in;
  int64_t learnt, learnt_literals, learnt_glue, imported, eliminated, extension_variables, on_extension_variables;
  int64_t decisions, warmups, paths_kept, active;
  kissat *solver;
  state *inside;
  int variables, result;
  proof_file proof;
  /* pausing.c */
  ucontext_t caller, search;
  void *search_stack;
  int64_t learnt_limit, decision_limit;
  double deadline;
  bool spent;
  /* sharing.c */
  vector in_glue;
  bool importing;
  /* eliminating.c; its arrays go by the input's variables */
  int *alias;
  bool *frozen, *allowed, substituting;
  vector to_eliminate;
  /* paths.c */
  vector path;
  unsigned depth; /* the decision level at which the whole path holds */
  bool guided, path_changed, path_holds, refuted, warming, restarting;
  float *scores; /* belongs to the caller */
} bridge;

/* The library is loaded globally, so what its files share must stay hidden. */
#pragma GCC visibility push(hidden)
extern functions real;
extern bridge *running; /* null while any other Kissat in the process has the floor */

void *checked(void *memory);
void push(vector *v, int item);
clause_store *clauses_of(kissat *solver);
const clause *reason_clause(kissat *solver, unsigned reference);
void yield(bridge *b);
void release_search(bridge *b);
void export_lemma(bridge *b, const unsigned *lits, unsigned size, unsigned glue);
void export_learnt(bridge *b, unsigned glue, unsigned size);
void import_waiting(bridge *b);
unsigned inward(bridge *b, int lit);
void make_room(bridge *b, stack *s, size_t items);
void reserve_names(bridge *b);
void follow_leader(bridge *b);
void freeze(bridge *b, int lit);
void score_learnt(bridge *b);
#pragma GCC visibility pop

static inline int outward(const bridge *b, unsigned lit) {
  int named = ((const int *)b->inside->names.begin)[lit / 2];
  return lit & 1 ? -named : named;
}

static inline int sentinel(const bridge *b) { return b->variables + SELECTORS + 1; }
