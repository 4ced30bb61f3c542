/* Calls the CaDiCaL inside PySAT's extension through its public C++ interface.
 *
 * PySAT's own call holds the interpreter's lock, and cannot be ended by time or from another
 * thread. The search here runs without that lock, and has a terminator.
 */
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

#pragma GCC visibility push(default)

/* native.py mirrors this. To CaDiCaL it is an object of its class Terminator, since it begins with
 * a pointer to that class's virtual functions. */
typedef struct caller {
  const struct virtual_functions *functions;
  void *solver;
  /* These are methods of CaDiCaL's class Solver, which take the object first. */
  void (*add)(void *, int);
  void (*assume)(void *, int);
  int (*solve)(void *);
  int (*val)(void *, int);
  bool (*failed)(void *, int);
  void (*connect_terminator)(void *, struct caller *);
  double deadline;
  volatile bool stop; /* Any thread may set this, to end the slice. */
} caller;

struct virtual_functions {
  void *destructors[2]; /* CaDiCaL never destroys a terminator. */
  bool (*terminate)(caller *);
};

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static bool terminate(caller *c) { return c->stop || now() >= c->deadline; }

void covey_connect(caller *c) {
  static const struct virtual_functions functions = {.terminate = terminate};
  c->functions = &functions;
  c->connect_terminator(c->solver, c);
}

/* Adds whole clauses, each ended by 0. */
void covey_add(caller *c, const int *lits, size_t count) {
  for (size_t i = 0; i < count; i++) c->add(c->solver, lits[i]);
}

/* Returns 10 for SAT, 20 for UNSAT, or 0. */
int covey_solve(caller *c, const int *assumptions, size_t count, double seconds) {
  for (size_t i = 0; i < count; i++) c->assume(c->solver, assumptions[i]);
  c->deadline = now() + seconds;
  int result = c->solve(c->solver);
  c->stop = false;
  return result;
}

void covey_model(caller *c, int *model, int variables) {
  for (int variable = 1; variable <= variables; variable++)
    model[variable - 1] = c->val(c->solver, variable) > 0 ? variable : -variable;
}

/* Moves the failed assumptions to the front, and returns how many they are. */
size_t covey_core(caller *c, int *assumptions, size_t count) {
  size_t failed = 0;
  for (size_t i = 0; i < count; i++)
    if (c->failed(c->solver, assumptions[i])) assumptions[failed++] = assumptions[i];
  return failed;
}
