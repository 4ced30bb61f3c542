/* Unit propagation with two watched literals, which prefers the clauses of the core. */
#include "checker.h"

/* The literal's watches of clauses in the core, or else of clauses outside it. */
static inline watches *watches_of(checker *c, lit l, bool core) {
  literal *watched = literal_at(c, l);
  return core ? &watched->core_watches : &watched->other_watches;
}

/* Makes the clause `r` watch the literal `l`. `core` says whether the clause is in the core. */
static inline void add_watch(checker *c, lit l, bool core, lit blocker, ref r) {
  watches *list = watches_of(c, l, core);
  watch added = {.blocker = blocker, .clause = r};
  PUSH(c, *list, added);
}

/* Watches the first two literals of the clause. A clause with fewer is not watched. */
void attach(checker *c, ref r) {
  clause *k = clause_at(c, r);
  if (k->size < 2) {
    return;
  }
  add_watch(c, k->lits[0], k->core, k->lits[1], r);
  add_watch(c, k->lits[1], k->core, k->lits[0], r);
}

/* Visits one watch list of a false literal, from the index `*resume` on, and assigns the literals
 * that its clauses imply. Returns a falsified clause, or NO_CLAUSE.
 *
 * Outside the core, the visit stops after one assignment, so that the core gets its turn again.
 * `*resume` becomes the index to go on from, or 0 if the list is finished.
 *
 * A watch is dropped here if its clause is no longer active, or has moved to the core's lists. */
static inline ref visit_watches(checker *c, lit falsified, bool core, size_t *resume) {
  watches *list = watches_of(c, falsified, core);
  const int8_t *values = c->values.items;
  size_t i = *resume;
  ref conflict = NO_CLAUSE;
  while (i < list->size) {
    watch *w = &list->items[i];
    if (values[w->blocker] > 0) {
      i++;
      continue;
    }
    ref r = w->clause;
    clause *k = clause_at(c, r);
    if (!k->active || k->core != core) {
      REMOVE_AT(*list, i);
      continue;
    }
    /* One of the two watched literals is `falsified`, so this leaves the other. */
    lit other = k->lits[0] ^ k->lits[1] ^ falsified;
    if (values[other] > 0) {
      w->blocker = other;
      i++;
      continue;
    }
    lit *replacement = k->lits + 2;
    lit *end = k->lits + k->size;
    while (replacement != end && values[*replacement] < 0) {
      replacement++;
    }
    if (replacement != end) {
      k->lits[0] = other;
      k->lits[1] = *replacement;
      *replacement = falsified;
      REMOVE_AT(*list, i);
      add_watch(c, k->lits[1], core, other, r);
      continue;
    }
    /* Every literal but `other` is false. */
    i++;
    if (values[other] < 0) {
      conflict = r;
      break;
    }
    assign(c, other, r);
    if (!core) {
      break;
    }
  }
  *resume = i < list->size ? i : 0;
  return conflict;
}

/* Propagates until a clause is falsified, and returns it, or until nothing more follows, and
 * returns NO_CLAUSE. A clause outside the core is used only when the core implies nothing more. */
ref propagate(checker *c) {
  size_t resume = 0;
  while (true) {
    while (c->core_propagated < c->trail.size) {
      lit falsified = negation(c->trail.items[c->core_propagated]);
      c->core_propagated++;
      size_t from_start = 0;
      ref conflict = visit_watches(c, falsified, true, &from_start);
      if (conflict != NO_CLAUSE) {
        return conflict;
      }
    }
    if (c->other_propagated == c->trail.size) {
      return NO_CLAUSE;
    }
    lit falsified = negation(c->trail.items[c->other_propagated]);
    ref conflict = visit_watches(c, falsified, false, &resume);
    if (conflict != NO_CLAUSE) {
      return conflict;
    }
    if (resume == 0) {
      c->other_propagated++;
    }
  }
}

/* Unassigns all but the first `trail_size` literals of the trail. Those count as propagated. */
void backtrack(checker *c, size_t trail_size) {
  while (c->trail.size > trail_size) {
    lit l = pop(&c->trail);
    c->values.items[l] = 0;
    c->values.items[negation(l)] = 0;
  }
  c->core_propagated = trail_size;
  c->other_propagated = trail_size;
}

/* Whether the clause has set a literal that is still true. Only its first two can be such. */
bool is_reason(checker *c, ref r) {
  clause *k = clause_at(c, r);
  for (unsigned i = 0; i < 2 && i < k->size; i++) {
    lit l = k->lits[i];
    if (is_true(c, l) && variable_of(c, l)->reason == r) {
      return true;
    }
  }
  return false;
}

/* Makes every literal of the clause false, other than `except`, and does not propagate. Returns
 * true if that is a conflict at once, since one of them is true. The caller must backtrack. */
bool assume_negation(checker *c, const clause *k, lit except) {
  for (unsigned i = 0; i < k->size; i++) {
    lit l = k->lits[i];
    if (l == except || is_false(c, l)) {
      continue;
    }
    if (is_true(c, l)) {
      return true;
    }
    assign(c, negation(l), NO_CLAUSE);
  }
  return false;
}
