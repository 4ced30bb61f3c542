/* A small CDCL solver for the queries of a sweep, which touches only as much of the circuit as a
 * query needs. A general solver would assign every variable to find one counterexample.
 *
 * A gate's clauses are loaded when the gate is first assigned. An assigned gate is justified if all
 * its clauses are satisfied. Once every assigned gate is, the assigned inputs are a counterexample,
 * whatever values the other inputs take. The idea is from H.-T. Zhang, J.-H. R. Jiang and
 * A. Mishchenko, "A Circuit-Based SAT Solver for Logic Synthesis", ICCAD 2021.
 */
#include "sweeper.h"

#define RESTART_CONFLICTS 50
#define WORK_A_CONFLICT 20000 /* A query cannot be paused, so its work is limited too. */
#define QUERIES_BEFORE_RESET 200
/* A clause in the arena has the next clause in the list of each of its two watched literals, and
 * then its literals, ended by 0. The first two are the watched ones. */
#define LINKS 2

static solver_variable *entry(sweeper *s, int lit) { return s->solver.variables + abs(lit); }
static int value(sweeper *s, int lit) { return (lit < 0 ? -1 : 1) * entry(s, lit)->value; }
static int *literals(sweeper *s, int clause) { return s->solver.arena.items + clause + LINKS; }

static solver_variable *use(sweeper *s, int lit) {
  solver_variable *v = entry(s, lit);
  if (!v->known) push(&s->solver.known, abs(lit));
  v->known = true;
  return v;
}

static void assign(sweeper *s, int lit, int reason) {
  solver_variable *v = use(s, lit);
  v->value = v->saved_value = lit < 0 ? -1 : 1;
  v->level = s->solver.levels.size;
  v->reason = reason;
  push(&s->solver.trail, lit);
}

static void open_level(solver *c) {
  push(&c->levels, c->trail.size);
  push(&c->justified_at, c->justified);
}

static void backtrack(sweeper *s, size_t level) {
  solver *c = &s->solver;
  if (c->levels.size <= level) return;
  while (c->trail.size > (size_t)c->levels.items[level]) entry(s, pop(&c->trail))->value = 0;
  c->propagated = c->trail.size;
  c->justified = c->justified_at.items[level];
  c->levels.size = c->justified_at.size = level;
  c->next_decision = c->newest;
}

/* Moves `solver.clause` into the arena. One that is too short to be watched is filled up. */
static int store_clause(sweeper *s) {
  solver *c = &s->solver;
  if (c->clause.size == 1) push(&c->clause, -s->truth);
  int clause = c->arena.size;
  for (int i = 0; i < LINKS; i++) {
    int lit = c->clause.items[i], *first = use(s, lit)->watches + (lit < 0);
    push(&c->arena, *first);
    *first = clause;
  }
  for (size_t i = 0; i < c->clause.size; i++) push(&c->arena, c->clause.items[i]);
  push(&c->arena, 0);
  return clause;
}

/* Puts a clause of the gate into `solver.clause`, with the gate's literal first and each other one
 * replaced by its representative. Returns false if that has made the clause true. */
static bool rewrite_clause(sweeper *s, int gate, const int *original) {
  vector *clause = &s->solver.clause;
  bool shortened = false;
  clause->size = 0;
  push(clause, 0);
  for (const int *p = original; *p; p++) {
    if (abs(*p) == gate) {
      clause->items[0] = *p;
      continue;
    }
    int lit = representative(s, *p);
    if (lit == s->truth) return false;
    if (lit == -s->truth) continue;
    size_t same = 1;
    while (same < clause->size && abs(clause->items[same]) != abs(lit)) same++;
    s->work += same;
    if (same == clause->size) push(clause, lit);
    else if (clause->items[same] == lit) shortened = true;
    else return false;
  }
  /* A checker follows equivalences by propagation, but cannot tell that two literals are one. */
  if (shortened) log_step(s, clause->items, clause->size, false);
  return true;
}

/* The gate has just been assigned, and its watches are visited next. */
static void load_gate(sweeper *s, int gate) {
  vector *clause = &s->solver.clause;
  entry(s, gate)->first_clause = s->solver.arena.size;
  for (int i = s->begins[gate]; i < s->ends[gate]; i++) {
    if (!rewrite_clause(s, gate, s->formula + s->members[i])) continue;
    for (size_t k = 2; k < clause->size && value(s, clause->items[1]) < 0; k++) {
      int other = clause->items[k];
      clause->items[k] = clause->items[1];
      clause->items[1] = other;
    }
    store_clause(s);
    s->work += 4;
  }
  entry(s, gate)->end_of_clauses = s->solver.arena.size;
}

/* Visits the clauses that watch a false literal. Returns one that has become false, or 0. */
static int visit_watches(sweeper *s, int lit) {
  int *link = entry(s, lit)->watches + (lit < 0);
  while (*link) {
    int clause = *link, *lits = literals(s, clause);
    int own = lits[1] == lit, other = lits[!own], *next = lits - LINKS + own;
    s->work += 2;
    if (value(s, other) <= 0) {
      int *p = lits + 2;
      while (*p && value(s, *p) < 0) p++;
      if (*p) {
        int *first = use(s, *p)->watches + (*p < 0);
        lits[own] = *p;
        *p = lit;
        *link = *next;
        *next = *first;
        *first = clause;
        continue;
      }
      if (value(s, other)) return clause;
      assign(s, other, clause);
    }
    link = next;
  }
  return 0;
}

static int propagate(sweeper *s) {
  solver *c = &s->solver;
  int conflict = 0;
  while (!conflict && c->propagated < c->trail.size) {
    int lit = c->trail.items[c->propagated++];
    if (!entry(s, lit)->first_clause) load_gate(s, abs(lit));
    conflict = visit_watches(s, -lit);
    s->work += 2;
  }
  return conflict;
}

static void move_to_front(sweeper *s, int variable) {
  solver *c = &s->solver;
  solver_variable *v = entry(s, variable);
  v->stamp = ++c->stamp;
  if (c->newest == variable) return;
  entry(s, v->older)->newer = v->newer; /* Entry 0 takes the writes for a missing neighbour. */
  entry(s, v->newer)->older = v->older;
  entry(s, c->newest)->newer = variable;
  v->older = c->newest;
  v->newer = 0;
  c->newest = variable;
}

/* Whether a literal of the lemma follows from the others by its own reason. */
static bool is_redundant(sweeper *s, int lit) {
  int reason = entry(s, lit)->reason;
  if (!reason) return false;
  for (const int *p = literals(s, reason); *p; p++)
    if (!entry(s, *p)->seen && entry(s, *p)->level) return false;
  return true;
}

/* Leaves the first-UIP lemma in `solver.clause`, with its asserted literal first. */
static void analyse(sweeper *s, int conflict) {
  solver *c = &s->solver;
  const int *trail = c->trail.items + c->trail.size;
  int open = 0;
  c->clause.size = 0;
  push(&c->clause, 0);
  do {
    for (const int *p = literals(s, conflict); *p; p++) {
      solver_variable *v = entry(s, *p);
      s->work++;
      if (v->seen || !v->level) continue;
      v->seen = true;
      push(&c->analysed, abs(*p));
      if (v->level == (int)c->levels.size) open++;
      else push(&c->clause, *p);
    }
    while (!entry(s, *--trail)->seen) continue;
    conflict = entry(s, *trail)->reason;
  } while (--open);
  c->clause.items[0] = -*trail;
  size_t size = 1;
  for (size_t i = 1; i < c->clause.size; i++)
    if (!is_redundant(s, c->clause.items[i])) c->clause.items[size++] = c->clause.items[i];
  c->clause.size = size;
  while (c->analysed.size) {
    int variable = pop(&c->analysed);
    entry(s, variable)->seen = false;
    move_to_front(s, variable);
  }
}

static void learn(sweeper *s) {
  solver *c = &s->solver;
  int *lits = c->clause.items, asserted = lits[0];
  for (size_t i = 2; i < c->clause.size; i++) {
    int lit = lits[i];
    if (entry(s, lit)->level <= entry(s, lits[1])->level) continue;
    lits[i] = lits[1];
    lits[1] = lit;
  }
  backtrack(s, c->clause.size > 1 ? entry(s, lits[1])->level : 0);
  log_step(s, lits, c->clause.size, false);
  bool is_long = c->clause.size > 2;
  int clause = store_clause(s);
  if (is_long) push(&c->lemmas, clause);
  assign(s, asserted, clause);
}

/* A literal of a recent conflict is best to decide, and then a shallow one, which is easy to
 * justify. */
static bool is_better(sweeper *s, int lit, int other) {
  int64_t stamp = entry(s, lit)->stamp, other_stamp = entry(s, other)->stamp;
  if (stamp != other_stamp) return stamp > other_stamp;
  return s->depths[abs(lit)] < s->depths[abs(other)];
}

/* A free literal that would satisfy an open clause of the gate, or 0 if the gate is justified. */
static int justifying_literal(sweeper *s, int gate) {
  solver_variable *v = entry(s, gate);
  for (int clause = v->first_clause; clause < v->end_of_clauses;) {
    const int *lits = literals(s, clause), *p;
    bool satisfied = false;
    int best = 0;
    for (p = lits; *p; p++) {
      satisfied |= value(s, *p) > 0;
      if (!value(s, *p) && (!best || is_better(s, *p, best))) best = *p;
    }
    s->work += p - lits;
    if (!satisfied) return best;
    clause += LINKS + (p - lits) + 1;
  }
  return 0;
}

static int next_decision(sweeper *s) {
  solver *c = &s->solver;
  for (solver_variable *v; (v = entry(s, c->next_decision))->stamp > c->first_stamp; s->work++) {
    if (!v->value) return v->saved_value * c->next_decision;
    c->next_decision = v->older;
  }
  for (; c->justified < c->trail.size; c->justified++) {
    int lit = justifying_literal(s, abs(c->trail.items[c->justified]));
    if (lit) return lit;
  }
  return 0;
}

/* Searches for values that make both literals true. The gates alone always have a model, so there
 * is never a conflict at level 0. */
static verdict search(sweeper *s, const int assumptions[2], int64_t conflict_limit) {
  solver *c = &s->solver;
  int64_t work_limit = s->work + conflict_limit * WORK_A_CONFLICT + 10 * s->program.size;
  for (int64_t conflicts = 0, restart = RESTART_CONFLICTS;;) {
    int conflict = propagate(s), lit;
    if (conflict) {
      analyse(s, conflict);
      learn(s);
      conflicts++;
      continue;
    }
    if (c->levels.size < 2) {
      /* What holds at level 0 holds for all inputs, and needs no justification. */
      if (!c->levels.size) c->justified = c->trail.size;
      lit = assumptions[c->levels.size];
      if (value(s, lit) < 0) return PROVED;
    } else if (conflicts > conflict_limit || s->work > work_limit) {
      return UNDECIDED;
    } else if (conflicts >= restart) {
      restart = conflicts + RESTART_CONFLICTS;
      backtrack(s, 2);
      continue;
    } else if (!(lit = next_decision(s))) {
      return DISPROVED;
    }
    open_level(c);
    if (!value(s, lit)) assign(s, lit, 0);
  }
}

/* Forgets all clauses. Those of earlier queries would otherwise slow down propagation. */
void reset_solver(sweeper *s) {
  solver *c = &s->solver;
  /* A checker may rely on the lemmas as the reasons of these units. */
  for (size_t i = 1; i < c->trail.size; i++) log_step(s, c->trail.items + i, 1, false);
  while (c->lemmas.size) {
    const int *lits = literals(s, pop(&c->lemmas));
    size_t size = 0;
    while (lits[size]) size++;
    log_step(s, lits, size, true);
  }
  s->work += c->known.size;
  while (c->known.size) *entry(s, pop(&c->known)) = (solver_variable){.value = 0};
  c->arena.size = c->trail.size = c->propagated = 0;
  c->newest = c->next_decision = c->queries = 0;
  push(&c->arena, 0); /* No clause is at 0, which stands for none. */
  assign(s, s->truth, 0);
}

/* Tries to show that one literal implies the other. It then logs that clause, and keeps it. If the
 * implication is false, it notes a counterexample. */
verdict prove_implication(sweeper *s, int premise, int conclusion, int64_t conflict_limit) {
  solver *c = &s->solver;
  if (premise == -s->truth || conclusion == s->truth) return PROVED;
  if (++c->queries > QUERIES_BEFORE_RESET) reset_solver(s);
  c->first_stamp = c->stamp;
  verdict result = search(s, (int[]){premise, -conclusion}, conflict_limit);
  if (result == DISPROVED) note_counterexample(s);
  backtrack(s, 0);
  if (result != PROVED) return result;
  int lemma[] = {-premise, conclusion};
  log_step(s, lemma, 2, false);
  if (!value(s, premise) && !value(s, conclusion)) {
    c->clause.size = 0;
    push(&c->clause, lemma[0]);
    push(&c->clause, lemma[1]);
    store_clause(s);
  }
  return PROVED;
}
