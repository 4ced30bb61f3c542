/* probSAT. A false clause is drawn at random, and then one of its variables, whose chance falls
 * with the number of clauses that its flip would make false.
 *
 * A. Balint and U. Schöning, "Choosing Probability Distributions for Stochastic Local Search and
 * the Role of Make versus Break", SAT 2012.
 */
#include "walk.h"

#define BREAKS 64 /* The table of chances is this long, and its last entry serves higher counts. */

EXPORTED walker *covey_new_probsat(const formula *f, const bool *values, uint64_t seed) {
  walker *w = new_walker(f, values, seed);
  for (int c = 0; c < f->clauses; c++)
    if (true_count(w->truth[c]) == 1) w->gain[critical(w->truth[c])]--;
  return w;
}

static void flip(walker *w, unsigned v) {
  unsigned literal = 2 * v + w->value[v];
  w->value[v] ^= true;
  for (const unsigned *c = w->changed, *end = count_literal(w, literal, 1); c != end; c++) {
    if (true_count(w->truth[*c]) == 2) {
      w->gain[critical(w->truth[*c]) - v]++;
    } else {
      unlist_false(w, *c);
      w->gain[v]--;
    }
  }
  for (const unsigned *c = w->changed, *end = count_literal(w, literal ^ 1, -1); c != end; c++) {
    if (true_count(w->truth[*c])) {
      w->gain[critical(w->truth[*c])]--;
    } else {
      list_false(w, *c);
      w->gain[v]++;
    }
  }
  w->flips++;
}

static inline double chance(const walker *w, const double *chances, unsigned literal) {
  int64_t breaks = -w->gain[literal / 2];
  return chances[breaks < BREAKS ? breaks : BREAKS - 1];
}

/* Walks for about so much work, or until no clause is false. */
EXPORTED void covey_walk_probsat(walker *w, int64_t work, const double *chances) {
  for (int64_t until = w->work + work; w->false_count && w->work < until;) {
    unsigned c = w->false_clauses[below(w, w->false_count)], chosen = 0;
    double sum = 0;
    LITERALS(w->f, c, l) sum += chance(w, chances, *l);
    sum *= below(w, 1u << 31) / (double)(1u << 31);
    LITERALS(w->f, c, l) {
      chosen = *l;
      if ((sum -= chance(w, chances, *l)) < 0) break;
    }
    w->work += 2 * (w->f->start[c + 1] - w->f->start[c]);
    flip(w, chosen / 2);
    if (w->false_count < w->fewest) w->fewest = w->false_count;
  }
}
