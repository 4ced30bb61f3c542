/* Calls the CaDiCaL inside PySAT's extension through its C++ interface.
 *
 * PySAT's own call holds the interpreter's lock, cannot be ended by time or from another thread,
 * and keeps every added clause for good. The search here runs without that lock. It pauses between
 * slices, tells its lemmas as it learns them, and takes other solvers' lemmas as clauses that it
 * may forget.
 *
 * Pausing and importing need glibc and the layout below. Elsewhere each slice begins a new search,
 * and only units and binary clauses are imported.
 */
#include "../native/vectors.h"

/* To CaDiCaL each of these is an object of its class Terminator or Learner, since it begins with a
 * pointer to that class's virtual functions. */
typedef struct {
  const void *functions;
  struct caller *owner;
} callback;

/* solver.py mirrors this. */
typedef struct caller {
  void *solver;
  /* These are methods of CaDiCaL's class Solver, which take the object first. */
  void (*add)(void *, int);
  void (*assume)(void *, int);
  int (*solve)(void *);
  int (*val)(void *, int);
  bool (*failed)(void *, int);
  void (*connect_terminator)(void *, callback *);
  void (*connect_learner)(void *, callback *);
  /* These are methods of its class Internal. */
  void (*backtrack)(void *, int);
  void *(*new_learned_redundant_clause)(void *, int);
  void (*assign_unit)(void *, int);
  bool (*propagate)(void *);
  void (*learn_empty_clause)(void *);
  callback terminator, learner;
  /* These are the lemmas on their way out and in. Each is ended by 0, and has its LBD in the vector
   * beside. */
  vector learnt, learnt_glues, imports, import_glues;
  int longest, worst_glue; /* A lemma leaves only if it is within both of these. */
  int64_t imported_at, kept; /* These count conflicts and imported lemmas. */
  /* The slice ends at once if `stop` is set, or if the shared count is above `interruptions`. */
  const volatile int *interrupted;
  int interruptions;
  volatile bool stop;
  bool by_cpu_time, knows_layout, must_end, must_repeat;
  double deadline, cpu_deadline;
  vector assumptions;
  struct coroutine *search;
} caller;

/* These are the offsets of fields in release 1.9.5, with GNU's standard library on 64 bits. */
enum {
  SOLVER_STATE = 0x4,
  SOLVER_INTERNAL = 0x8,
  SOLVER_EXTERNAL = 0x10,
  EXTERNAL_MAX_VAR = 0x8,
  EXTERNAL_E2I = 0x40,
  INTERNAL_MODE = 0x0,
  INTERNAL_LUCKY = 0xb,
  INTERNAL_MAX_VAR = 0x50,
  INTERNAL_LEVEL = 0x144,
  INTERNAL_VALS = 0x1d8,
  INTERNAL_FLAGS = 0x2f8,
  INTERNAL_TRAIL = 0x420,
  INTERNAL_CLAUSE = 0x438,
  INTERNAL_LEVELS = 0x4a0,
  INTERNAL_CONFLICTS = 0xf40,
  INTERNAL_EXTERNAL = 0x1620,
};

typedef struct {
  int *begin, *end, *limit;
} std_vector;

#define FIELD(type, object, offset) (*(type *)((char *)(object) + (offset)))

static inline void *internal_of(caller *c) { return FIELD(void *, c->solver, SOLVER_INTERNAL); }
static inline void *external_of(caller *c) { return FIELD(void *, c->solver, SOLVER_EXTERNAL); }

bool import_in_search(caller *c);
void import_short_lemmas(caller *c);
