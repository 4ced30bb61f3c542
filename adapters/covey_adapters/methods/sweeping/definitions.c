/* Tests whether clauses define a variable: whether they leave it exactly one value, whatever their
 * other variables have. That is decided by truth table, or for a wide AND by its pattern. */
#include "recovery.h"

#define TABLE_INPUTS 8
#define TABLE_WORDS (1 << (TABLE_INPUTS - 6))
#define MOST_SEARCHED 32 /* Among more clauses than this, only an AND is looked for. */

/* The inputs of a truth table. The mark of each is its place here, plus one. */
typedef struct {
  int inputs[TABLE_INPUTS], count;
} support;

static uint64_t column(int input, int word) {
  static const uint64_t within_word[] = {
      0xaaaaaaaaaaaaaaaa, 0xcccccccccccccccc, 0xf0f0f0f0f0f0f0f0,
      0xff00ff00ff00ff00, 0xffff0000ffff0000, 0xffffffff00000000,
  };
  return input < 6 ? within_word[input] : -(uint64_t)(word >> (input - 6) & 1);
}

/* Adds the clause's other variables to the support. Returns false if they are too many. */
static bool widen(recovery *r, support *s, int variable, int clause) {
  for (const int *p = r->formula + clause; *p; p++) {
    r->work++;
    if (abs(*p) == variable || r->marks[abs(*p)]) continue;
    if (s->count == TABLE_INPUTS) return false;
    s->inputs[s->count++] = abs(*p);
    r->marks[abs(*p)] = s->count;
  }
  return true;
}

static void unmark(recovery *r, const support *s) {
  for (int i = 0; i < s->count; i++) r->marks[s->inputs[i]] = 0;
}

/* Judges the clauses in `chosen`, whose other variables must all be in the support. */
static definition define_by_table(recovery *r, const support *s, int variable) {
  size_t literals = 0;
  for (int word = 0; word < (s->count > 6 ? TABLE_WORDS : 1); word++) {
    /* These have the rows in which some clause forces the variable false, and true. */
    uint64_t forced[2] = {0, 0};
    literals = 0;
    for (size_t i = 0; i < r->chosen.size; i++) {
      uint64_t rows = ~(uint64_t)0;
      bool value = false;
      for (const int *p = r->formula + r->chosen.items[i]; *p; p++, literals++) {
        if (abs(*p) == variable) value = *p > 0;
        else if (*p < 0) rows &= column(r->marks[-*p] - 1, word);
        else rows &= ~column(r->marks[*p] - 1, word);
      }
      forced[value] |= rows;
    }
    r->work += literals;
    if (~(forced[0] ^ forced[1])) return UNDEFINED;
  }
  /* Only a parity needs a clause of full length for each row. */
  bool parity = literals == ((size_t)s->count + 1) << s->count;
  return parity ? DEFINED_BY_PARITY : DEFINED;
}

/* The other literal if the clause is binary and has `lit`, or else 0. */
static int partner(const int *clause, int lit) {
  if (clause[2]) return 0;
  return clause[0] == lit ? clause[1] : clause[1] == lit ? clause[0] : 0;
}

/* Looks among the remaining clauses for those by which `output` is an AND, and puts them into
 * `chosen`. They are one long clause, and a binary one for each of its other literals. */
static bool find_and(recovery *r, int output) {
  int variable = abs(output), found = -1, clause, other;
  for (int i = 0; (clause = remaining_clause(r, variable, i)) >= 0; i++)
    if ((other = partner(r->formula + clause, -output))) r->marks[abs(other)] = other < 0 ? -1 : 1;
  for (int i = 0; found < 0 && (clause = remaining_clause(r, variable, i)) >= 0; i++) {
    const int *p = r->formula + clause;
    while (*p && (*p == output || r->marks[abs(*p)] == (*p < 0 ? 1 : -1))) p++;
    if (!*p && p - (r->formula + clause) > 2) found = clause;
  }
  r->chosen.size = 0;
  if (found >= 0) {
    push(&r->chosen, found);
    for (const int *p = r->formula + found; *p; p++) r->marks[abs(*p)] *= 2;
  }
  for (int i = 0; (clause = remaining_clause(r, variable, i)) >= 0; i++)
    if ((other = partner(r->formula + clause, -output)) &&
        r->marks[abs(other)] == (other < 0 ? -2 : 2))
      push(&r->chosen, clause);
  for (int i = 0; (clause = remaining_clause(r, variable, i)) >= 0; i++)
    if ((other = partner(r->formula + clause, -output))) r->marks[abs(other)] = 0;
  return found >= 0;
}

/* Whether the variable's remaining clauses are all those of one AND. */
static bool is_wide_and(recovery *r, int variable) {
  int count = 0, clause, longest = -1;
  for (; (clause = remaining_clause(r, variable, count)) >= 0; count++) {
    if (!r->formula[clause + 2]) continue;
    if (longest >= 0) return false;
    longest = clause;
  }
  if (longest < 0) return false;
  const int *output = r->formula + longest;
  while (abs(*output) != variable) output++;
  return find_and(r, *output) && r->chosen.size == (size_t)count;
}

/* Judges all of the variable's remaining clauses together, and leaves them in `chosen`. */
definition define_by_all(recovery *r, int variable) {
  support s = {.count = 0};
  bool fits = true;
  int clause;
  r->chosen.size = 0;
  for (int i = 0; fits && (clause = remaining_clause(r, variable, i)) >= 0; i++) {
    fits = widen(r, &s, variable, clause);
    push(&r->chosen, clause);
  }
  definition found = fits ? define_by_table(r, &s, variable) : UNDEFINED;
  unmark(r, &s);
  return !fits && is_wide_and(r, variable) ? DEFINED : found;
}

/* Grows a support from the clause `seed`, until the clauses within it define the variable. Each
 * step takes in the clause that overlaps the support and adds the fewest variables to it. */
static definition define_around(recovery *r, int variable, int seed) {
  support s = {.count = 0};
  definition found = UNDEFINED;
  while (!found && seed >= 0 && widen(r, &s, variable, seed)) {
    int fewest = TABLE_INPUTS, clause;
    seed = -1;
    r->chosen.size = 0;
    for (int i = 0; (clause = remaining_clause(r, variable, i)) >= 0; i++) {
      int inside = 0, outside = 0;
      for (const int *p = r->formula + clause; *p && outside < TABLE_INPUTS; p++) {
        if (r->marks[abs(*p)]) inside++;
        else if (abs(*p) != variable) outside++;
      }
      if (!outside) {
        push(&r->chosen, clause);
      } else if (inside && outside < fewest) {
        fewest = outside;
        seed = clause;
      }
    }
    found = define_by_table(r, &s, variable);
  }
  unmark(r, &s);
  return found;
}

static void claim_chosen(recovery *r) {
  for (size_t i = 0; i < r->chosen.size; i++) r->fate[r->chosen.items[i]] = CLAIMED;
}

/* Marks as CLAIMED those of the variable's clauses that look like its definition. A parity defines
 * any of its variables, so it is claimed only by one that has no other definition. Returns false if
 * the variable has too many clauses to tell. */
bool claim_definition(recovery *r, int variable) {
  if (find_and(r, variable) || find_and(r, -variable)) {
    claim_chosen(r);
    return true;
  }
  int count = r->listed[variable], parities[MOST_SEARCHED], parity_count = 0;
  if (count > MOST_SEARCHED) return false;
  for (int i = 0; i < count; i++) {
    int seed = remaining_clause(r, variable, i);
    /* Every definition has a clause with the positive literal, so those are seeds enough. */
    const int *own = r->formula + seed;
    while (abs(*own) != variable) own++;
    definition found = *own > 0 ? define_around(r, variable, seed) : UNDEFINED;
    if (found == DEFINED) {
      claim_chosen(r);
      return true;
    }
    if (found) parities[parity_count++] = seed;
  }
  for (int i = 0; i < parity_count; i++) {
    define_around(r, variable, parities[i]);
    claim_chosen(r);
  }
  return true;
}
