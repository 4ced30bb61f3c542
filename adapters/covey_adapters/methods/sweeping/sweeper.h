/* The state of a sweep. sweeping.py explains the method. */
#include "../../native/vectors.h"

typedef enum { UNTRIED, PROVED, DISPROVED, UNDECIDED } verdict;

/* What the solver in cones.c knows of a variable. */
typedef struct {
  int watches[2];   /* the first clause that watches its positive and its negative literal, or 0 */
  int level, reason;
  int first_clause, end_of_clauses; /* of its gate, in the arena; 0 until they are loaded */
  int older, newer; /* its neighbours in the queue of variables that have been in conflicts */
  int64_t stamp;    /* when it last was in one */
  signed char value, saved_value;
  bool known, seen;
} solver_variable;

typedef struct {
  solver_variable *variables;
  vector known; /* the variables whose entry is in use */
  vector arena, lemmas;
  vector trail, levels, justified_at;
  size_t propagated, justified; /* these many literals of the trail are */
  int newest, next_decision;
  int64_t stamp, first_stamp; /* the last stamp given, and the first of this query */
  int queries;
  vector clause, analysed;
} solver;

typedef struct {
  /* binding.py mirrors the fields down to `refuted`. */
  vector merged;         /* pairs of a variable and the literal that it equals */
  vector steps, deleted; /* proof steps, and which of them are deletions */
  vector order;          /* the variables that are still needed, each after all that it reads */
  vector swept;          /* what covey_copy_swept has copied */
  int64_t work, undecided;
  bool refuted; /* a constraint has become false */
  /* The circuit, whose arrays the caller owns. The clauses of variable v are `members[begins[v]]`
   * and so on, up to `ends[v]`. An input has none. */
  const int *formula, *members, *begins, *ends, *depths;
  int truth; /* a variable above the formula's, which stands for the constant true */
  bool proves;
  int *equal; /* the literal that has replaced each variable, or the variable itself */
  vector roots; /* the offsets of the constraints */
  vector frozen;
  signed char *marks;
  size_t cursor, retry_from;
  int64_t conflict_limit, second_try_work;
  unsigned char *needed;
  unsigned char *verdicts; /* of each gate, in this round and in its present class */
  /* classes.c */
  int *head; /* the first variable of each one's class */
  uint64_t *words, *patterns, *assigned, random;
  unsigned char *inverted; /* its value in the very first pattern */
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
