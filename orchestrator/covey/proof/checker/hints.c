/* Checks LRAT, forward: each hint must be a unit or a conflict, in the order given. */
#include "checker.h"

/* The place of the first number that is at least `number`. Numbers rise, and may leave gaps. */
static size_t find_number(const words *numbers, uint32_t number) {
  if (number < numbers->size && numbers->items[number] == number) return number;
  size_t low = 0, high = numbers->size;
  while (low < high) {
    size_t middle = low + (high - low) / 2;
    if (numbers->items[middle] < number) low = middle + 1;
    else high = middle;
  }
  return low;
}

/* The clause of that number, or 0 if there is none or it is deleted. */
static ref numbered(checker *c, int number) {
  size_t place = find_number(&c->numbers, number);
  if (place == c->numbers.size || c->numbers.items[place] != (uint32_t)number) return 0;
  ref r = c->numbered.items[place];
  return r && at(c, r)->active ? r : 0;
}

/* Up to the next hint that is not positive. HOLDS at a conflict. */
static int follow(checker *c, const int *hint) {
  for (; *hint > 0; hint++) {
    ref r = numbered(c, *hint);
    if (!r) return FAILS;
    at(c, r)->core = true;
    lit open = NO_LITERAL;
    for (lit *l = at(c, r)->lits; l != at(c, r)->lits + at(c, r)->size; l++) {
      if (value(c, *l) < 0) continue;
      if (open != NO_LITERAL) return FAILS;
      open = *l;
    }
    if (open == NO_LITERAL) return HOLDS;
    if (!value(c, open)) assign(c, open, r);
  }
  return OPEN;
}

static bool holds(checker *c, clause *k, const int *hints) {
  if (assume_negation(c, k, NO_LITERAL)) return true;
  int outcome = follow(c, hints);
  if (outcome != OPEN || !k->size) return outcome == HOLDS;
  /* Both the partners and their groups of hints come in the order of their numbers. */
  size_t size = c->trail.size;
  EACH(ref, r, c->literals.items[k->pivot ^ 1].occurrences) {
    clause *partner = at(c, *r);
    if (!partner->active) continue;
    partner->core = true;
    if (!assume_negation(c, partner, k->pivot ^ 1)) {
      while (*hints && -*hints != (int)partner->link) hints++;
      if (!*hints || follow(c, ++hints) != HOLDS) return false;
    }
    backtrack(c, size);
  }
  return true;
}

static void enter(checker *c, ref r, uint32_t number) {
  PUSH(c, c->numbers, number);
  PUSH(c, c->numbered, r);
  at(c, r)->active = true, at(c, r)->link = number;
  list_occurrences(c, r);
}

/* `count` lines. One is 0 and the numbers to delete, or a number, a clause and its hints. Each
 * list ends with 0. The formula must have been taken. After FAILS, `lemmas` counts the one that does. */
EXPORTED int checker_follow(checker *c, const int *next, size_t count) {
  GUARD(c);
  if (!c->numbered.size) {
    backtrack(c, 0);
    PUSH(c, c->numbers, 0);
    PUSH(c, c->numbered, 0);
    EACH(ref, r, c->inputs) enter(c, *r, c->numbered.size);
  }
  for (bool repeats; count--; next++) {
    int number = *next++;
    for (; !number && *next; next++)
      if (numbered(c, *next)) at(c, numbered(c, *next))->active = false;
    if (!number) continue;
    c->lemmas++;
    next = take_literals(c, next, &repeats);
    ref r = store(c, c->scratch.items, c->scratch.size);
    if (number <= (int)c->numbers.items[c->numbers.size - 1]) return OUT_OF_ORDER;
    if (!holds(c, at(c, r), next)) return FAILS;
    if (!at(c, r)->size) return HOLDS;
    backtrack(c, 0);
    enter(c, r, number);
    while (*next) next++;
  }
  return OPEN;
}
