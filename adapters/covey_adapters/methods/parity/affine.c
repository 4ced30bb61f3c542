/* Searches the solutions of a linear system for one that satisfies some clauses.
 *
 * Each variable is an affine function of the system's free parameters, held as a row of bits in
 * which bit 0 is the constant. Assigning a variable is one more equation. It eliminates one
 * parameter from all rows, and every row that becomes constant is a variable that the XORs imply. So
 * this is DPLL with complete Gauss-Jordan propagation, whose depth is at most the number of
 * parameters. It learns nothing, since the lemmas of dense XORs are too long to be of use.
 */
#include "../../native/vectors.h"

enum { UNKNOWN = 0, SATISFIABLE = 10, UNSATISFIABLE = 20 };

typedef struct {
  int literal;
  bool is_open;   /* It is a decision whose other value has yet to be tried. */
  size_t changed; /* The rows that it has changed are listed from here on. */
} step;

typedef struct {
  int variables, words, depth;
  const int *clauses;
  size_t entries;
  uint64_t *rows, *equations; /* There is one row for each variable, and one equation a step. */
  signed char *values;        /* A variable is true at 1, false at -1, and free at 0. */
  int *scores;                /* A literal is at twice its variable, plus one if it is negative. */
  step *steps;
  vector changed;
  int64_t work;
} search;

static uint64_t *row_of(const search *s, int variable) {
  return s->rows + (size_t)variable * s->words;
}

static int value_of_row(const uint64_t *row, int words) {
  uint64_t parameters = row[0] >> 1;
  for (int i = 1; i < words; i++) parameters |= row[i];
  if (parameters) return 0;
  return row[0] ? 1 : -1;
}

static void add_to(uint64_t *row, const uint64_t *equation, int words) {
  for (int i = 0; i < words; i++) row[i] ^= equation[i];
}

/* The literal's variable must be free. */
static void assign(search *s, int literal, bool is_open) {
  int words = s->words;
  uint64_t *equation = s->equations + (size_t)s->depth * words;
  s->steps[s->depth++] = (step){literal, is_open, s->changed.size};
  memcpy(equation, row_of(s, abs(literal)), words * sizeof *equation);
  equation[0] ^= literal > 0;
  int word = 0;
  uint64_t parameters = equation[0] & ~(uint64_t)1;
  while (!parameters) parameters = equation[++word];
  uint64_t pivot = parameters & -parameters;
  for (int variable = 1; variable <= s->variables; variable++) {
    uint64_t *row = row_of(s, variable);
    if (!(row[word] & pivot)) continue;
    add_to(row, equation, words);
    s->values[variable] = value_of_row(row, words);
    push(&s->changed, variable);
  }
  s->work += s->variables * words;
}

static step undo(search *s) {
  step last = s->steps[--s->depth];
  const uint64_t *equation = s->equations + (size_t)s->depth * s->words;
  while (s->changed.size > last.changed) {
    int variable = pop(&s->changed);
    add_to(row_of(s, variable), equation, s->words);
    s->values[variable] = 0;
  }
  return last;
}

static int value_of(const search *s, int literal) {
  return literal > 0 ? s->values[literal] : -s->values[-literal];
}

/* Propagates units, and scores the literals of the clauses that are left, the shortest highest.
 * Returns false on a conflict. */
static bool propagate(search *s) {
  for (bool again = true; again; s->work += s->entries) {
    again = false;
    memset(s->scores, 0, 2 * (s->variables + 1) * sizeof *s->scores);
    for (const int *clause = s->clauses, *end; clause < s->clauses + s->entries; clause = end + 1) {
      int free = 0, unit = 0;
      bool satisfied = false;
      for (end = clause; *end; end++) {
        int value = value_of(s, *end);
        satisfied |= value > 0;
        free += !value;
        if (!value) unit = *end;
      }
      if (satisfied) continue;
      if (!free) return false;
      if (free == 1) {
        assign(s, unit, false);
        again = true;
        continue;
      }
      int score = free == 2 ? 9 : free == 3 ? 3 : 1;
      for (const int *p = clause; p < end; p++)
        if (!s->values[abs(*p)]) s->scores[2 * abs(*p) + (*p < 0)] += score;
    }
  }
  return true;
}

/* The literal to try first, of the variable that matters most. 0 if all clauses are satisfied. */
static int best_literal(const search *s) {
  int best = 0;
  int64_t most = 0;
  for (int variable = 1; variable <= s->variables; variable++) {
    int64_t plain = s->scores[2 * variable], negated = s->scores[2 * variable + 1];
    int64_t score = plain * negated / 4 + plain + negated;
    if (score <= most) continue;
    most = score;
    best = plain >= negated ? variable : -variable;
  }
  return best;
}

/* `rows` has `words` words for each variable from 0 up. It and `clauses` stay the caller's. After
 * SATISFIABLE, bit 0 of each row is that variable's value. */
EXPORTED search *covey_new_affine(const int *clauses, size_t entries, uint64_t *rows, int variables,
                                  int words) {
  search *s;
  ALLOCATE(s, 0);
  *s = (search){.variables = variables, .words = words, .clauses = clauses, .entries = entries};
  s->rows = rows;
  ALLOCATE(s->equations, (size_t)64 * words * words);
  ALLOCATE(s->steps, 64 * words);
  ALLOCATE(s->values, variables);
  ALLOCATE(s->scores, 2 * (variables + 1));
  for (int variable = 1; variable <= variables; variable++)
    s->values[variable] = value_of_row(row_of(s, variable), words);
  return s;
}

/* Goes on for about so much work. It must not be called again after an answer. */
EXPORTED int covey_search_affine(search *s, int64_t work) {
  for (int64_t limit = s->work + work; s->work < limit; s->work += s->variables + 1) {
    if (propagate(s)) {
      int literal = best_literal(s);
      if (!literal) return SATISFIABLE;
      assign(s, literal, true);
      continue;
    }
    step last = {0};
    while (s->depth && !last.is_open) last = undo(s);
    if (!last.is_open) return UNSATISFIABLE;
    assign(s, -last.literal, false);
  }
  return UNKNOWN;
}

EXPORTED void covey_free_affine(search *s) {
  free(s->equations);
  free(s->steps);
  free(s->values);
  free(s->scores);
  free(s->changed.items);
  free(s);
}
