/* Finds which variables are determined once some others, the inputs, have values.
 *
 * A row is a clause or an XOR. It is ready for a variable when all its other variables are
 * determined. The variable is then determined too, in one of three ways:
 *
 * - An XOR is ready for it.
 * - Its ready clauses force it under every assignment. That covers all kinds of gates and tables.
 * - All the clauses of one of its literals are ready. A model stays a model if that literal is made
 *   false wherever they allow it. That covers gates of which only one half is written. It loses
 *   models, so it is not used for a variable whose values are to be listed.
 *
 * In the last two cases, one literal is defined as true exactly where its ready clauses force it.
 * Tables by literal have it at twice its variable, plus one if it is negative.
 */
#include "../../native/vectors.h"

#define MOST_CLAUSES 256 /* More ready clauses than this are not tested for forcing. */
#define MOST_BRANCHES 300

typedef struct {
  /* library.py mirrors the fields down to `work`, in this order. */
  /* These are the determined variables in order, each as the literal that is defined. */
  vector trail;
  vector inputs;
  int64_t work;
  int variables, xors; /* The first `xors` rows are XORs. */
  const int *flat;
  const bool *shown;
  /* `start` is indexed by row. The other two list the rows that name each variable. */
  int *start, *first, *occurrences;
  int *open, *rest; /* Each row has the count of its open literals, and their bitwise XOR. */
  int *ready, *total; /* These count each literal's ready rows, and all its rows. */
  int *ready_xors, *place, *seen_in;
  bool *known, *queued;
  vector queue;
  uint64_t random;
} closure;

typedef struct { uint64_t positive, negative; } small_clause;

static unsigned slot(int literal) { return 2 * abs(literal) + (literal < 0); }

static void enqueue(closure *c, int variable) {
  if (c->queued[variable]) return;
  c->queued[variable] = true;
  push(&c->queue, variable);
}

static void count_ready(closure *c, int row, int change) {
  if (row < c->xors) c->ready_xors[abs(c->rest[row])] += change;
  else c->ready[slot(c->rest[row])] += change;
}

static void determine(closure *c, int literal) {
  int variable = abs(literal);
  c->known[variable] = true;
  push(&c->trail, literal);
  for (int i = c->first[variable]; i < c->first[variable + 1]; i++) {
    int row = c->occurrences[i] / 2;
    c->rest[row] ^= c->occurrences[i] & 1 ? -variable : variable;
    if (--c->open[row] != 1) continue;
    count_ready(c, row, 1);
    enqueue(c, abs(c->rest[row]));
  }
  c->work += 2 * (c->first[variable + 1] - c->first[variable]) + 4;
}

/* Forgets all but the first `size` variables of the trail. */
EXPORTED void covey_undo(closure *c, size_t size) {
  while (c->trail.size > size) {
    int variable = abs(pop(&c->trail));
    c->known[variable] = false;
    if (c->inputs.size && c->inputs.items[c->inputs.size - 1] == variable) c->inputs.size--;
    for (int i = c->first[variable]; i < c->first[variable + 1]; i++) {
      int row = c->occurrences[i] / 2;
      if (c->open[row]++ == 1) count_ready(c, row, -1);
      c->rest[row] ^= c->occurrences[i] & 1 ? -variable : variable;
    }
  }
}

/* Whether no assignment with the variables of `yes` true and those of `no` false satisfies all the
 * clauses. It says false when it has run out of branches. */
static bool refuted(const small_clause *all, int count, uint64_t yes, uint64_t no, int *branches) {
  uint64_t choice = 0;
  for (const small_clause *each = all; each != all + count; each++) {
    if ((each->positive & yes) || (each->negative & no)) continue;
    uint64_t open = (each->positive | each->negative) & ~(yes | no);
    if (!open) return true;
    if (!choice || !(open & (open - 1))) choice = open & -open;
  }
  return choice && --*branches > 0 && refuted(all, count, yes | choice, no, branches) &&
         refuted(all, count, yes, no | choice, branches);
}

/* Whether one of the variable's ready clauses forces it, whatever values the others have. */
static bool is_forced(closure *c, int variable) {
  small_clause clauses[MOST_CLAUSES];
  int named[64], names = 0, count = 0, branches = MOST_BRANCHES;
  for (int i = c->first[variable]; i < c->first[variable + 1] && count < MOST_CLAUSES; i++) {
    int row = c->occurrences[i] / 2;
    if (c->open[row] != 1 || names + c->start[row + 1] - c->start[row] > 66) continue;
    small_clause *rest = memset(clauses + count++, 0, sizeof *rest);
    for (const int *literal = c->flat + c->start[row]; *literal; literal++) {
      int other = abs(*literal);
      if (other == variable) continue;
      if (c->place[other] >= names || named[c->place[other]] != other)
        named[c->place[other] = names++] = other;
      *(*literal > 0 ? &rest->positive : &rest->negative) |= (uint64_t)1 << c->place[other];
    }
  }
  bool forced = refuted(clauses, count, 0, 0, &branches);
  c->work += c->first[variable + 1] - c->first[variable] + count * (MOST_BRANCHES - branches + 3);
  return forced;
}

/* The literal of the variable that its ready rows define, or 0. */
static int defined(closure *c, int variable) {
  const int *ready = c->ready + 2 * variable, *total = c->total + 2 * variable;
  if (c->ready_xors[variable]) return variable;
  if (ready[0] && ready[1] && is_forced(c, variable))
    return ready[0] <= ready[1] ? variable : -variable;
  if (c->shown[variable]) return 0;
  return ready[0] == total[0] ? variable : ready[1] == total[1] ? -variable : 0;
}

/* The queue is first in, first out, so that each variable gets its shallowest definition. */
static void propagate(closure *c) {
  for (size_t i = 0; i < c->queue.size; i++) {
    int variable = c->queue.items[i], literal = c->known[variable] ? 0 : defined(c, variable);
    c->queued[variable] = false;
    if (literal) determine(c, literal);
  }
  c->queue.size = 0;
}

/* Makes each of the variables an input, unless those before it have determined it. */
EXPORTED void covey_take(closure *c, const int *variables, size_t count) {
  for (const int *variable = variables; variable != variables + count; variable++) {
    if (c->known[*variable]) continue;
    push(&c->inputs, *variable);
    determine(c, *variable);
    propagate(c);
  }
}

/* The variable that would determine the most others, or 0 if none is left. Ties go to the one with
 * the most rows that are in part determined, and then by lot. */
EXPORTED int covey_best_input(closure *c) {
  int best = 0;
  uint64_t best_score = 0;
  size_t size = c->trail.size;
  memset(c->seen_in, 0, (c->variables + 1) * sizeof *c->seen_in);
  c->random = c->random * 6364136223846793005u + 1442695040888963407u;
  for (int step = 0; step < c->variables; step++) {
    int variable = 1 + (step + (c->random >> 33)) % c->variables;
    /* A variable that an earlier candidate determines cannot determine more than that one. */
    if (c->known[variable] || c->seen_in[variable]) continue;
    uint64_t score = 1;
    for (int i = c->first[variable]; i < c->first[variable + 1]; i++) {
      int row = c->occurrences[i] / 2;
      score += 1 + (c->open[row] < c->start[row + 1] - c->start[row] - 1);
    }
    covey_take(c, &variable, 1);
    for (size_t i = size; i < c->trail.size; i++) c->seen_in[abs(c->trail.items[i])] = variable;
    score += (uint64_t)(c->trail.size - size) << 32;
    covey_undo(c, size);
    if (score <= best_score) continue;
    best_score = score;
    best = variable;
  }
  return best;
}

/* Each row of `flat` ends with 0, and names no variable twice. The caller keeps the arrays
 * alive. */
EXPORTED closure *covey_new_closure(const int *flat, size_t entries, int rows, int xors,
                                    int variables, const bool *shown) {
  closure *c = checked(calloc(1, sizeof *c));
  *c = (closure){.variables = variables, .xors = xors, .flat = flat, .shown = shown};
  ALLOCATE(c->start, rows);
  ALLOCATE(c->open, rows);
  ALLOCATE(c->rest, rows);
  ALLOCATE(c->occurrences, entries);
  ALLOCATE(c->first, variables + 1);
  ALLOCATE(c->ready, 2 * variables + 1);
  ALLOCATE(c->total, 2 * variables + 1);
  ALLOCATE(c->ready_xors, variables);
  ALLOCATE(c->place, variables);
  ALLOCATE(c->seen_in, variables);
  ALLOCATE(c->known, variables);
  ALLOCATE(c->queued, variables);
  for (size_t i = 0, row = 0; i < entries; i++) {
    if (flat[i]) c->first[abs(flat[i])]++;
    else c->start[++row] = i + 1;
  }
  for (int v = 1; v <= variables + 1; v++) c->first[v] += c->first[v - 1];
  for (int row = 0; row < rows; row++) {
    for (const int *literal = flat + c->start[row]; *literal; literal++) {
      c->occurrences[--c->first[abs(*literal)]] = 2 * row + (*literal < 0);
      c->total[slot(*literal)]++;
      c->total[slot(-*literal)] += row < xors;
      c->rest[row] ^= *literal;
      c->open[row]++;
    }
    if (c->open[row] == 1) count_ready(c, row, 1);
  }
  for (int variable = 1; variable <= variables; variable++) enqueue(c, variable);
  propagate(c);
  return c;
}

EXPORTED void covey_free_closure(closure *c) {
  void *arrays[] = {c->trail.items, c->inputs.items, c->queue.items, c->start, c->first,
                    c->occurrences, c->open, c->rest, c->ready, c->total, c->ready_xors,
                    c->place, c->seen_in, c->known, c->queued, c};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}
