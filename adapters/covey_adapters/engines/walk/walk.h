/* Local search: a whole assignment is changed, one flip of a variable at a time, until no clause is
 * false. transfer.c and probsat.c are two rules for choosing the flips.
 *
 * A literal is twice its variable, plus one if it is negative. The critical variable of a clause is
 * the only one that makes it true.
 */
#include "../../native/vectors.h"

#define INITIAL_WEIGHT 3200 /* Weights are integers, so that their sums never drift. */

/* What unit propagation has left of the clauses. Several walkers can share it. */
typedef struct {
  /* library.py mirrors the fields down to `refuted`, in this order. */
  int variables, clauses, longest;
  bool refuted;
  signed char *value; /* A literal is 1 or -1 if propagation has set it, and otherwise 0. */
  unsigned *start, *literals; /* Clause c has literals[start[c]] up to literals[start[c + 1]]. */
  unsigned *first, *occurrences; /* These list the clauses of each literal in the same way. */
  unsigned most_occurrences;
} formula;

/* No satisfied clause of a literal is heavier than `weight`. */
typedef struct {
  int weight;
  unsigned clause;
} bound;

typedef struct {
  /* library.py mirrors the fields down to `value`, in this order. */
  int64_t flips, work; /* Work is counted in visits of a clause or a literal. */
  unsigned false_count, fewest;
  bool *value; /* This is indexed by variable. */
  const formula *f;
  uint64_t random;
  /* Each clause has the count of its true literals, and in the upper half the sum of their
   * variables. */
  uint64_t *truth;
  unsigned *false_clauses, *place; /* `place` is a false clause's index in that list. */
  unsigned *changed; /* A flip changes the truth or the critical variable of these clauses. */
  /* Each variable has the weight of its false clauses, less that of those in which it is critical.
   * Under probSAT, false clauses weigh nothing and all others 1. */
  int64_t *gain;
  /* transfer.c */
  int *weight; /* A clause's weight is negated while the clause is false. */
  bound *heaviest; /* This is indexed by literal. */
  unsigned *improving; /* This lists every variable of positive gain, and some that had one. */
  unsigned improving_count;
  bool *listed;
} walker;

#define EACH(item, items, starts, index) \
  for (const unsigned *item = (items) + (starts)[index], \
                      *item##_end = (items) + (starts)[(index) + 1]; item != item##_end; item++)
#define LITERALS(f, c, l) EACH(l, (f)->literals, (f)->start, c)
#define OCCURRENCES(f, l, c) EACH(c, (f)->occurrences, (f)->first, l)

static inline unsigned true_count(uint64_t truth) { return (uint32_t)truth; }
static inline unsigned critical(uint64_t truth) { return truth >> 32; }

/* A random number below `limit`. */
static inline unsigned below(walker *w, unsigned limit) {
  w->random = w->random * 6364136223846793005u + 1442695040888963407u;
  return (w->random >> 32) * limit >> 32;
}

static inline void list_false(walker *w, unsigned c) {
  w->place[c] = w->false_count;
  w->false_clauses[w->false_count++] = c;
}

static inline void unlist_false(walker *w, unsigned c) {
  unsigned last = w->false_clauses[--w->false_count];
  w->false_clauses[w->place[c]] = last;
  w->place[last] = w->place[c];
}

/* Adds the literal to its clauses' true ones, or with a `sign` of -1 takes it out. Returns the end
 * of `changed`. Most clauses need nothing else, and a branch for each would often be mispredicted. */
static inline const unsigned *count_literal(walker *w, unsigned literal, int sign) {
  uint64_t *truths = w->truth, step = sign * ((uint64_t)(literal / 2) << 32 | 1);
  unsigned *end = w->changed, least = sign > 0 ? 3 : 2;
  OCCURRENCES(w->f, literal, c) {
    unsigned clause = *c;
    *end = clause;
    end += true_count(truths[clause] += step) < least;
  }
  w->work += w->f->first[literal + 1] - w->f->first[literal] + 8 * (end - w->changed) + 20;
  return end;
}

walker *new_walker(const formula *f, const bool *values, uint64_t seed);
