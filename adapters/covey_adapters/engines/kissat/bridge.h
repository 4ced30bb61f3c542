/* Pauses, sharing and guiding paths for the unmodified Kissat 4.0.4 inside PySAT's extension.
 *
 * That extension calls Kissat's functions through the dynamic linker. This library is loaded
 * first, with RTLD_GLOBAL, so the functions named kissat_* here stand in front of Kissat's own,
 * and call them in turn through `real`. The functions named covey_* are called from Python.
 *
 * A literal of type int is external: it is signed, and numbered as in the formula. An unsigned one
 * is Kissat's internal literal: twice a variable's index, plus one if negated. `inward` and
 * `outward` convert between the two. Above the formula's variables come the selectors, each of
 * which stands for the negation of a cube, then one sentinel (see paths.c), and then Kissat's
 * extension variables.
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
#define MAX_EXPORT_SIZE 60

typedef struct {
  int *items;
  size_t size, capacity;
} vector;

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
  F(void, fast_variable_elimination, (kissat *)) \
  F(int, preprocess, (kissat *)) \
  F(bool, probing, (kissat *)) \
  F(bool, eliminating, (kissat *)) \
  F(void, substitute, (kissat *, bool)) \
  F(void, weaken_binary, (kissat *, unsigned, unsigned)) \
  F(void, decide, (kissat *)) \
  F(void, bump_variable, (kissat *, unsigned)) \
  F(void, bump_score_increment, (kissat *)) \
  F(void, reset_search_of_queue, (kissat *)) \
  F(void, warmup, (kissat *)) \
  F(void, restart, (kissat *)) \
  F(int, reduce, (kissat *)) \
  F(void, vivify, (kissat *)) \
  F(void, update_learned, (kissat *, unsigned, unsigned)) \
  F(void, mark_fixed_literal, (kissat *, unsigned))

#define DECLARE(result, name, parameters) result (*name) parameters;
typedef struct { KISSAT_FUNCTIONS(DECLARE) } functions;

typedef struct {
  /* loading.py mirrors the fields down to `simplifying_seconds`, in this order. */
  /* These are this slice's exported lemmas, each ended by 0, and their LBDs. */
  vector out, out_glue;
  vector core; /* The path's refutation has needed these of its literals. */
  vector gone; /* These variables were eliminated in this slice. */
  vector in; /* These lemmas wait to be imported, each ended by 0. */
  vector copy, copy_glue; /* A covey_copy_* function leaves its result here. */
  int64_t learnt, learnt_glue;
  int64_t imported; /* This counts the imports that were added. */
  int64_t used; /* This counts the long imports that have taken part in a conflict. */
  int64_t vivified_binaries;
  /* This counts the imports that were dropped for naming an eliminated variable. */
  int64_t eliminated;
  int64_t extension_variables;
  int64_t on_extension_variables; /* This counts the lemmas that name an extension variable. */
  int64_t decisions, warmups;
  int64_t paths_kept; /* This counts the restarts that were kept from undoing the path. */
  /* Kissat has this many active variables after the last slice, besides the sentinel. */
  int64_t active;
  int64_t announced;  /* The slice has ended because the next one begins with a simplification. */
  double simplifying_seconds;
  kissat *solver;
  state *inside;
  int variables, result;
  proof_file proof;
  /* pausing.c */
  const volatile int *interruptions; /* The slice ends when this count passes `requested_at`. */
  int requested_at;
  ucontext_t caller, search;
  void *search_stack;
  int64_t learnt_limit, decision_limit;
  double deadline; /* The deadline is in CPU time. */
  double next_look; /* The next look at it is due by the wall clock. */
  bool spent; /* The slice has used up its conflicts or its time. */
  /* announcing.c */
  double simplifying_since; /* This is 0 while Kissat searches. */
  bool announces;
  /* simplified.c */
  /* Each variable begins with its value here. The caller owns this array. */
  const signed char *phases;
  bool *absent; /* An absent variable is not in the simplified formula that was loaded. */
  /* sharing.c */
  vector in_glue;
  bool importing;

  /* vivifying.c */
  bool vivifying;
  /* eliminating.c; its arrays are indexed by the formula's variables */
  int *alias; /* This has the equivalent literal that has replaced the variable, or 0. */
  bool *frozen; /* A frozen variable must not be eliminated. */
  /* The leader has eliminated these variables. It is null if this Kissat chooses freely. */
  bool *allowed;
  bool substituting, any_frozen;
  vector to_eliminate;
  /* steering.c */
  vector hints;
  bool new_phases;
  uint64_t random; /* This is the state of a generator of random numbers. */
  double random_part; /* This part of the decisions is random. */
  /* paths.c */
  vector path;
  unsigned depth; /* The whole path holds at this decision level. */
  bool guided; /* The sentinel is among Kissat's active variables. */
  bool path_changed, path_holds, refuted, warming, restarting;
  float *scores; /* A score says how good a variable is to split on. The caller owns this array. */
} bridge;

/* The library is loaded globally, so what its files share must stay hidden. */
#pragma GCC visibility push(hidden)
extern functions real;
/* The bridge whose slice is running. It is null at other times, and the hooks then pass each call
 * straight on, so that any other Kissat in the process works as usual. */
extern bridge *running;

void *checked(void *memory);
void push(vector *v, int item);
clause_store *clauses_of(kissat *solver);
clause *clause_at(kissat *solver, unsigned reference);
clause *next_clause(const clause *c);
clause *first_lemma(kissat *solver);
size_t arena_alignment(void);
double now(void);
void yield(bridge *b);
void stop_simplification_clock(bridge *b);
void restore_phases(bridge *b);
void release_search(bridge *b);
void export_lemma(bridge *b, const unsigned *lits, unsigned size, unsigned glue);
void export_learnt(bridge *b, unsigned glue, unsigned size);
void import_waiting(bridge *b);
unsigned inward(bridge *b, int lit);
void make_room(bridge *b, stack *s, size_t items);
void reserve_names(bridge *b);
void follow_leader(bridge *b);
void freeze(bridge *b, int lit);
void take_hints(bridge *b);
bool decide_at_random(bridge *b);
void score_learnt(bridge *b);
#pragma GCC visibility pop

#define EACH_CLAUSE_FROM(first, c, solver) \
  for (clause *c = first; c != (clause *)clauses_of(solver)->arena.end; c = next_clause(c))

static inline int outward(const bridge *b, unsigned lit) {
  int named = ((const int *)b->inside->names.begin)[lit / 2];
  return lit & 1 ? -named : named;
}

static inline int sentinel(const bridge *b) { return b->variables + SELECTORS + 1; }
