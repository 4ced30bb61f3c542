/* Checks models of a formula that only grows, and is cheap when they come in thousands.
 *
 * Each clause is on the list of one of its literals that was true in the last model. So only the
 * new clauses are read, and those on the lists of literals that have turned false. Each of them
 * then goes to its true literal that has kept its value longest.
 */
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC visibility push(default)

enum { HOLDS = -1, CONTRADICTS_ASSUMPTION = -2, OUT_OF_MEMORY = -3 };

typedef struct {
  int true_literal; /* This literal of the variable was true in the last model, or is 0. */
  uint64_t since; /* The literal became true in the model that has this number. */
  size_t first; /* This is the first clause on that literal's list, or 0. */
} variable;

typedef struct {
  size_t start, next;
} clause; /* They are numbered from 1. */

typedef struct {
  variable *variables;
  clause *clauses;
  size_t variable_room, clause_room, clause_count, entries;
  uint64_t models;
} checker;

checker *covey_new_checker(void) { return calloc(1, sizeof(checker)); }

/* Forgets everything, so that the next check reads the whole formula. */
static void clear(checker *c) {
  free(c->variables);
  free(c->clauses);
  memset(c, 0, sizeof *c);
}

void covey_free_checker(checker *c) {
  clear(c);
  free(c);
}

/* Returns an array that has the given index, with its new part zeroed, or null. */
static void *with_room(void *array, size_t *room, size_t index, size_t item_bytes) {
  if (index < *room) return array;
  char *larger = realloc(array, 2 * (index + 1) * item_bytes);
  if (!larger) return NULL;
  memset(larger + *room * item_bytes, 0, (2 * (index + 1) - *room) * item_bytes);
  *room = 2 * (index + 1);
  return larger;
}

/* Puts the clause on the list of one of its true literals. Returns false if it has none. */
static bool place(checker *c, const int *formula, size_t number) {
  variable *best = NULL;
  for (const int *p = formula + c->clauses[number].start; *p; p++) {
    variable *v = c->variables + abs(*p);
    if (v->true_literal == *p && (!best || v->since < best->since)) best = v;
  }
  if (!best) return false;
  c->clauses[number].next = best->first;
  best->first = number;
  return true;
}

static int64_t check(checker *c, const int *formula, size_t entries, const int *model, int count) {
  variable *variables = with_room(c->variables, &c->variable_room, count, sizeof(variable));
  if (!variables) return OUT_OF_MEMORY;
  c->variables = variables;
  c->models++;
  size_t unplaced = 0;
  for (int index = 1; index <= count; index++) {
    variable *v = variables + index;
    int lit = model[index - 1] > 0 ? index : -index;
    if (v->true_literal == lit) continue;
    v->true_literal = lit;
    v->since = c->models;
    while (v->first) {
      size_t number = v->first;
      v->first = c->clauses[number].next;
      c->clauses[number].next = unplaced;
      unplaced = number;
    }
  }
  while (c->entries < entries) {
    size_t number = ++c->clause_count;
    clause *clauses = with_room(c->clauses, &c->clause_room, number, sizeof(clause));
    if (!clauses) return OUT_OF_MEMORY;
    c->clauses = clauses;
    clauses[number] = (clause){c->entries, unplaced};
    unplaced = number;
    while (formula[c->entries++]) continue;
  }
  while (unplaced) {
    size_t number = unplaced;
    unplaced = c->clauses[number].next;
    if (!place(c, formula, number)) return c->clauses[number].start;
  }
  return HOLDS;
}

/* The model has a literal for each of `variables`, which must cover the formula and the
 * assumptions. Returns the offset of a clause that it falsifies, or else one of the codes above. */
int64_t covey_check(checker *c, const int *formula, size_t entries, const int *model, int variables,
                    const int *assumptions, size_t count) {
  for (size_t i = 0; i < count; i++)
    if (model[abs(assumptions[i]) - 1] != assumptions[i]) return CONTRADICTS_ASSUMPTION;
  int64_t result = check(c, formula, entries, model, variables);
  if (result != HOLDS) clear(c);
  return result;
}
