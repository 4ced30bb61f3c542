/* The state of a sweep. engine.py explains the method. */
#include "../../native/vectors.h"

typedef enum { UNTRIED, PROVED, DISPROVED, UNDECIDED } verdict;

/* What the solver in cones.c knows of a variable. */
typedef struct {
  /* These are the first clauses that watch its positive and its negative literal, or 0. */
  int watches[2];
  int level, reason;
  /* Its gate's clauses lie between these places in the arena, which are 0 until the clauses are
   * loaded. */
  int first_clause, end_of_clauses;
  /* These are its neighbours in the queue of variables that have been in conflicts. */
  int older, newer;
  int64_t stamp; /* The stamp says when it last was in a conflict. */
  signed char value, saved_value;
  bool known, seen;
} solver_variable;

typedef struct {
  solver_variable *variables;
  vector known; /* The entries of these variables are in use. */
  vector arena, lemmas;
  vector trail, levels, justified_at;
  size_t propagated, justified; /* This many literals of the trail are propagated, and justified. */
  int newest, next_decision;
  int64_t stamp, first_stamp; /* These are the last stamp given, and the first of this query. */
  int queries;
  vector clause, analysed;
} solver;

typedef struct {
  /* binding.py mirrors the fields down to `refuted`. */
  vector merged; /* Each pair is a variable and the literal that it equals. */
  vector steps, deleted; /* These are the proof steps, and which of them are deletions. */
  vector order; /* These variables are still needed. Each comes after all that it reads. */
  vector swept; /* covey_copy_swept leaves its result here. */
  int64_t work, undecided;
  bool refuted; /* A constraint has become false. */
  /* The circuit, whose arrays the caller owns. The clauses of variable v are `members[begins[v]]`
   * and so on, up to `ends[v]`. An input has none. */
  const int *formula, *members, *begins, *ends, *depths;
  int truth; /* This variable lies above the formula's, and stands for the constant true. */
  bool proves;
  int *equal; /* This has the literal that has replaced each variable, or the variable itself. */
  vector roots; /* These are the offsets of the constraints. */
  vector frozen;
  signed char *marks;
  size_t cursor, retry_from;
  int64_t conflict_limit, second_try_work;
  unsigned char *needed;
  unsigned char *verdicts; /* A gate's verdict holds for this round and its present class. */
  /* classes.c */
  int *head; /* Each variable has the first variable of its class here. */
  uint64_t *words, *patterns, *assigned, random;
  unsigned char *inverted; /* Each variable has its value in the very first pattern here. */
  vector program, slots_used;
  struct slot { int head, variable; } *slots;
  size_t slot_mask;
  int pattern_count, simulations;
  int64_t work_at_simulation;
  solver solver;
} sweeper;

static inline bool is_gate(const sweeper *s, int variable) {
  return s->begins[variable] < s->ends[variable];
}

static inline int representative(const sweeper *s, int lit) {
  for (int equal; (equal = s->equal[abs(lit)]) != abs(lit);) lit = lit < 0 ? -equal : equal;
  return lit;
}

void log_step(sweeper *s, const int *lits, size_t size, bool deleted);
void compile_program(sweeper *s);
void note_counterexample(sweeper *s);
void simulate(sweeper *s);
void reset_solver(sweeper *s);
verdict prove_implication(sweeper *s, int premise, int conclusion, int64_t conflict_limit);
