/* Peels the gates off a formula, from the outputs down. The work is done in small steps, so that
 * it can be left at any time. */
#include "recovery.h"

#define MOST_PASSES 4
enum { COUNTING, LISTING, PEELING, CLAIMING, RELEASING, FINISHING, FINISHED };

/* The variable's remaining clause at that index, or -1. The lower indices must have been asked for
 * since a clause was last removed. */
int remaining_clause(recovery *r, int variable, int index) {
  int *clauses = r->occurrences + r->first[variable];
  r->work++;
  while (index < r->listed[variable] && r->fate[clauses[index]] == REMOVED)
    clauses[index] = clauses[--r->listed[variable]];
  return index < r->listed[variable] ? clauses[index] : -1;
}

static void enqueue(recovery *r, int variable) {
  if (r->flags[variable].queued) return;
  r->flags[variable].queued = true;
  push(&r->queues[CHANGED], variable);
}

static void remove_clause(recovery *r, int clause, vector *destination) {
  r->fate[clause] = REMOVED;
  push(destination, clause);
  for (const int *p = r->formula + clause; *p; p++) {
    r->flags[abs(*p)].read = true;
    enqueue(r, abs(*p));
  }
}

/* A clause can be part of a gate only if it has two literals or more, and no variable twice. */
static void count_clause(recovery *r, int clause) {
  const int *begin = r->formula + clause, *p;
  bool repeats = false;
  for (p = begin; *p; p++) {
    repeats |= r->marks[abs(*p)];
    r->marks[abs(*p)] = 1;
  }
  if (repeats || p - begin < 2) remove_clause(r, clause, &r->constraints);
  for (p = begin; *p; p++) {
    r->marks[abs(*p)] = 0;
    r->first[abs(*p)]++;
  }
}

static void list_clause(recovery *r, int clause) {
  for (const int *p = r->formula + clause; *p; p++)
    r->occurrences[r->first[abs(*p)] + r->listed[abs(*p)]++] = clause;
}

/* A clause that no variable has claimed is a constraint. But a variable with too many clauses to
 * search may yet turn out to own it, so such a clause is spared until the last pass. */
static void release_clause(recovery *r, int clause) {
  bool spared = r->fate[clause] == CLAIMED;
  for (const int *p = r->formula + clause; *p && r->passes < MOST_PASSES; p++)
    spared |= r->flags[abs(*p)].crowded;
  r->fate[clause] = REMAINING;
  if (!spared) remove_clause(r, clause, &r->constraints);
}

/* Takes the next variable from the queues, and peels it off if its clauses define it. A parity can
 * be read as a gate for any of its variables, so it waits until no other gate is ready, and is then
 * given to a variable that something reads, if there is one. Returns false if peeling is stuck. */
static bool peel(recovery *r) {
  int queue = CHANGED;
  while (queue < QUEUES && !r->queues[queue].size) queue++;
  if (queue == QUEUES) return false;
  int variable = pop(&r->queues[queue]);
  r->flags[variable].queued = false;
  definition found = define_by_all(r, variable);
  if (found == DEFINED_BY_PARITY && queue == CHANGED) {
    push(&r->queues[r->flags[variable].read ? READ_PARITY : UNREAD_PARITY], variable);
  } else if (found) {
    for (size_t i = 0; i < r->chosen.size; i++) remove_clause(r, r->chosen.items[i], &r->members);
    push(&r->gates, variable);
    push(&r->ends, r->members.size);
  }
  return true;
}

static void begin_phase(recovery *r, int phase) {
  r->phase = phase;
  r->cursor = 0;
}

/* Turns the counts in `first` into the places where the variables' lists begin. */
static void place_lists(recovery *r) {
  int total = 0;
  for (int variable = 1; variable <= r->variables; variable++) {
    int count = r->first[variable];
    r->first[variable] = total;
    total += count;
    enqueue(r, variable);
  }
  ALLOCATE(r->occurrences, total);
}

/* Peeling is stuck, perhaps on constraints. A pass looks for those, and the last comes early if the
 * one before has not helped. */
static void begin_pass(recovery *r) {
  size_t gates = r->gates.size;
  bool in_vain = r->passes && gates == r->gates_before_pass;
  if (r->passes == MOST_PASSES) return begin_phase(r, FINISHING);
  r->passes = in_vain ? MOST_PASSES : r->passes + 1;
  r->gates_before_pass = gates;
  begin_phase(r, CLAIMING);
}

/* One step of a phase that goes through all the clauses. */
static void visit_clause(recovery *r) {
  if (r->cursor == r->entries) {
    if (r->phase == COUNTING) place_lists(r);
    return begin_phase(r, r->phase == RELEASING ? PEELING : r->phase + 1);
  }
  int clause = r->cursor;
  while (r->formula[r->cursor++]) r->work++;
  if (r->fate[clause] == REMOVED) return;
  if (r->phase == COUNTING) count_clause(r, clause);
  else if (r->phase == LISTING) list_clause(r, clause);
  else if (r->phase == RELEASING) release_clause(r, clause);
  else push(&r->constraints, clause);
}

/* Works for about so many visits of a literal. Returns whether the recovery is complete. */
EXPORTED bool covey_recover(recovery *r, int64_t work) {
  for (r->work = 0; r->work < work && r->phase != FINISHED; r->work++) {
    if (r->phase == PEELING) {
      if (!peel(r)) begin_pass(r);
    } else if (r->phase != CLAIMING) {
      visit_clause(r);
    } else if (++r->cursor <= (size_t)r->variables) {
      r->flags[r->cursor].crowded = !claim_definition(r, r->cursor);
    } else {
      begin_phase(r, RELEASING);
    }
  }
  return r->phase == FINISHED;
}

/* Sets each gate's depth to one more than that of the deepest variable that it reads. */
EXPORTED void covey_find_depths(const recovery *r, int *depths) {
  for (size_t gate = r->gates.size; gate--;) {
    int deepest = 0;
    for (int i = gate ? r->ends.items[gate - 1] : 0; i < r->ends.items[gate]; i++)
      for (const int *p = r->formula + r->members.items[i]; *p; p++)
        if (depths[abs(*p)] > deepest) deepest = depths[abs(*p)];
    depths[r->gates.items[gate]] = deepest + 1;
  }
}

/* The formula must stay alive, and have fewer than 2^31 entries. */
EXPORTED recovery *covey_new_recovery(const int *formula, size_t entries, int variables) {
  recovery *r = checked(calloc(1, sizeof *r));
  r->formula = formula;
  r->entries = entries;
  r->variables = variables;
  ALLOCATE(r->fate, entries);
  ALLOCATE(r->first, variables);
  ALLOCATE(r->listed, variables);
  ALLOCATE(r->flags, variables);
  ALLOCATE(r->marks, variables);
  return r;
}

EXPORTED void covey_free_recovery(recovery *r) {
  void *arrays[] = {r->gates.items, r->ends.items, r->members.items, r->constraints.items,
                    r->chosen.items, r->fate, r->occurrences, r->first, r->listed, r->flags,
                    r->marks};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
  for (int queue = 0; queue < QUEUES; queue++) free(r->queues[queue].items);
  free(r);
}
