/* Goes through the gates from the inputs up, and merges each into the first of its class if the two
 * can be proved equal. Each round does that once for all gates that are still needed. */
#include "sweeper.h"

#define RANDOM_SIMULATIONS 8
#define SECOND_TRY_FACTOR 10
#define SECOND_TRY_ALLOWANCE 20000000
#define NO_RETRY SIZE_MAX

void log_step(sweeper *s, const int *lits, size_t size, bool deleted) {
  if (!s->proves) return;
  for (size_t i = 0; i < size; i++)
    if (lits[i] != -s->truth) push(&s->steps, lits[i]);
  push(&s->steps, 0);
  push(&s->deleted, deleted);
}

static void merge(sweeper *s, int variable, int lit) {
  s->equal[variable] = lit;
  push(&s->merged, variable);
  push(&s->merged, lit);
}

static bool is_satisfied(const sweeper *s, const int *clause) {
  for (const int *p = clause; *p; p++)
    if (representative(s, *p) == s->truth) return true;
  return false;
}

static bool is_false(const sweeper *s, const int *clause) {
  for (const int *p = clause; *p; p++)
    if (representative(s, *p) != -s->truth) return false;
  return true;
}

static void need_clause(sweeper *s, const int *clause) {
  for (const int *p = clause; *p; p++) s->needed[abs(representative(s, *p))] = true;
}

/* Drops the variables that are merged, and those that no constraint depends on any more. */
static void drop_unneeded(sweeper *s) {
  memset(s->needed, false, s->truth);
  for (size_t i = 0; i < s->roots.size; i++)
    if (!is_satisfied(s, s->formula + s->roots.items[i]))
      need_clause(s, s->formula + s->roots.items[i]);
  for (size_t i = 0; i < s->frozen.size; i++) need_clause(s, (int[]){s->frozen.items[i], 0});
  for (size_t place = s->order.size; place--;) {
    int gate = s->order.items[place];
    for (int i = s->begins[gate]; s->needed[gate] && i < s->ends[gate]; i++)
      need_clause(s, s->formula + s->members[i]);
  }
  size_t size = 0, dropped_before_cursor = 0;
  for (size_t place = 0; place < s->order.size; place++) {
    if (s->needed[s->order.items[place]]) s->order.items[size++] = s->order.items[place];
    else if (place < s->cursor) dropped_before_cursor++;
  }
  s->cursor -= dropped_before_cursor;
  s->work += 8 * s->order.size;
  s->order.size = size;
}

/* If all literals of the clause but one are false, that one becomes a constant. */
static void propagate_clause(sweeper *s, const int *clause) {
  int open = 0;
  for (const int *p = clause; *p; p++) {
    int lit = representative(s, *p);
    if (lit == -s->truth) continue;
    if (open || lit == s->truth) return;
    open = lit;
  }
  if (!open) return;
  log_step(s, &open, 1, false);
  merge(s, abs(open), open < 0 ? -s->truth : s->truth);
}

/* Propagates the constraints' units from the outputs down. A gate that this fixes is a constant to
 * those that read it, and its clauses become constraints. */
static void propagate_units(sweeper *s) {
  for (size_t i = 0; i < s->roots.size; i++) propagate_clause(s, s->formula + s->roots.items[i]);
  for (size_t place = s->order.size; place--;) {
    int gate = s->order.items[place];
    for (int i = s->begins[gate]; s->equal[gate] != gate && i < s->ends[gate]; i++) {
      propagate_clause(s, s->formula + s->members[i]);
      push(&s->roots, s->members[i]);
    }
  }
}

/* Simulates the counterexamples, and goes back to the first gate that one of them was found for. */
static void refine_and_retry(sweeper *s) {
  simulate(s);
  if (s->retry_from < s->cursor) s->cursor = s->retry_from;
  s->retry_from = NO_RETRY;
}

/* If a gate could not be merged, one that reads it and is in the same class is seldom any easier.
 * Such chains are long in the class of the constants. */
static bool reads_undecided(const sweeper *s, int gate) {
  for (int i = s->begins[gate]; i < s->ends[gate]; i++) {
    for (const int *p = s->formula + s->members[i]; *p; p++) {
      int read = abs(representative(s, *p));
      if (s->verdicts[read] == UNDECIDED && s->head[read] == s->head[gate]) return true;
    }
  }
  return false;
}

static verdict prove_equal(sweeper *s, int lit, int other, int64_t conflicts) {
  verdict result = prove_implication(s, lit, other, conflicts);
  return result == PROVED ? prove_implication(s, other, lit, conflicts) : result;
}

static void try_to_merge(sweeper *s, size_t place) {
  int gate = s->order.items[place], head = s->head[gate];
  if (head == gate || s->equal[gate] != gate || s->verdicts[gate] || !is_gate(s, gate)) return;
  if (reads_undecided(s, gate)) {
    s->verdicts[gate] = UNDECIDED;
    return;
  }
  int target = representative(s, s->inverted[gate] == s->inverted[head] ? head : -head);
  int64_t work = s->work;
  verdict result = prove_equal(s, gate, target, s->conflict_limit);
  /* One missed merge can make all those above it fail, so a second try with more conflicts comes at
   * once. Second tries get no more than an eighth of the work, after an allowance. */
  bool affordable = s->second_try_work < SECOND_TRY_ALLOWANCE + s->work / 8;
  if (result == UNDECIDED && affordable && abs(target) != s->truth) {
    int64_t before = s->work;
    result = prove_equal(s, gate, target, SECOND_TRY_FACTOR * s->conflict_limit);
    s->second_try_work += s->work - before;
  }
  if (result == PROVED) {
    merge(s, gate, target);
    s->work_at_simulation += s->work - work;
    return;
  }
  s->verdicts[gate] = result;
  if (result == UNDECIDED) s->undecided++;
  if (place < s->retry_from) s->retry_from = place;
  /* Counterexamples are collected until the failed queries have cost as much as a simulation. */
  bool worth_it = s->work - s->work_at_simulation > (int64_t)s->program.size;
  if (s->pattern_count == 64 || (s->pattern_count && worth_it)) refine_and_retry(s);
}

/* Begins a round, in which a query is given up after so many conflicts. */
EXPORTED void covey_begin_round(sweeper *s, int64_t conflict_limit) {
  s->conflict_limit = conflict_limit;
  s->cursor = 0;
  memset(s->verdicts, UNTRIED, s->truth);
}

/* Drops what is no longer needed, so that `order` tells how much of the circuit is left. The
 * simulation after that gives a new head to each class that has lost its own. */
EXPORTED void covey_tidy(sweeper *s) {
  if (s->pattern_count) refine_and_retry(s);
  s->retry_from = NO_RETRY;
  drop_unneeded(s);
  for (size_t i = 0; i < s->roots.size; i++)
    s->refuted |= is_false(s, s->formula + s->roots.items[i]);
  reset_solver(s);
  compile_program(s);
  simulate(s);
}

/* Works for about so many visits of a literal. Returns whether the round is complete. */
EXPORTED bool covey_sweep(sweeper *s, int64_t work) {
  for (int64_t limit = s->work + work; s->work < limit; s->work++) {
    if (s->simulations < RANDOM_SIMULATIONS) simulate(s);
    else if (s->cursor < s->order.size) try_to_merge(s, s->cursor++);
    else if (s->pattern_count) refine_and_retry(s);
    else return true;
  }
  return false;
}

static void copy_clause(sweeper *s, const int *clause) {
  size_t start = s->swept.size;
  bool satisfied = false;
  for (const int *p = clause; *p; p++) {
    int lit = representative(s, *p);
    signed char sign = lit < 0 ? -1 : 1, *mark = s->marks + abs(lit);
    satisfied |= lit == s->truth || *mark == -sign;
    if (*mark || abs(lit) == s->truth) continue;
    *mark = sign;
    push(&s->swept, lit);
  }
  for (size_t i = start; i < s->swept.size; i++) s->marks[abs(s->swept.items[i])] = 0;
  if (satisfied) s->swept.size = start;
  else push(&s->swept, 0);
}

/* Leaves in `swept` the constraints and the gates in `order`, with every literal replaced by its
 * representative. */
EXPORTED void covey_copy_swept(sweeper *s) {
  s->swept.size = 0;
  for (size_t i = 0; i < s->roots.size; i++) copy_clause(s, s->formula + s->roots.items[i]);
  for (size_t place = 0; place < s->order.size; place++) {
    int gate = s->order.items[place];
    for (int i = s->begins[gate]; i < s->ends[gate]; i++)
      copy_clause(s, s->formula + s->members[i]);
  }
}

/* `order` has all variables up to `truth` by depth, with that one first. `constraints` are offsets
 * in the formula. The arrays of the circuit must stay alive. */
EXPORTED sweeper *covey_new_sweeper(const int *formula, const int *members, const int *begins,
                                    const int *ends, const int *depths, const int *order, int truth,
                                    const int *constraints, size_t constraint_count,
                                    const int *frozen, size_t frozen_count, bool proves) {
  sweeper *s = checked(calloc(1, sizeof *s));
  s->formula = formula;
  s->members = members;
  s->begins = begins;
  s->ends = ends;
  s->depths = depths;
  s->truth = truth;
  s->proves = proves;
  for (s->slot_mask = 1; s->slot_mask < 2 * (size_t)truth;) s->slot_mask = 2 * s->slot_mask + 1;
  ALLOCATE(s->slots, s->slot_mask);
  ALLOCATE(s->equal, truth);
  ALLOCATE(s->head, truth);
  ALLOCATE(s->needed, truth);
  ALLOCATE(s->verdicts, truth);
  ALLOCATE(s->inverted, truth);
  ALLOCATE(s->marks, truth);
  ALLOCATE(s->words, truth);
  ALLOCATE(s->patterns, truth);
  ALLOCATE(s->assigned, truth);
  ALLOCATE(s->solver.variables, truth);
  for (int variable = 1; variable <= truth; variable++) {
    s->equal[variable] = variable;
    s->head[variable] = truth;
    push(&s->order, order[variable - 1]);
  }
  s->needed[truth] = true;
  for (size_t i = 0; i < constraint_count; i++) push(&s->roots, constraints[i]);
  for (size_t i = 0; i < frozen_count; i++) push(&s->frozen, frozen[i]);
  propagate_units(s);
  covey_tidy(s);
  return s;
}

EXPORTED void covey_free_sweeper(sweeper *s) {
  solver *c = &s->solver;
  vector *vectors[] = {&s->merged, &s->steps, &s->deleted, &s->swept, &s->order, &s->roots,
                       &s->frozen, &s->program, &s->slots_used, &c->known, &c->arena, &c->lemmas,
                       &c->trail, &c->levels, &c->justified_at, &c->clause, &c->analysed};
  for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) free(vectors[i]->items);
  void *arrays[] = {s->slots, s->equal, s->head, s->needed, s->verdicts, s->inverted, s->words,
                    s->marks, s->patterns, s->assigned, c->variables};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
  free(s);
}
