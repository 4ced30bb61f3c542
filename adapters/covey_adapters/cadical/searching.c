/* Adding clauses, slices of search, and their result.
 *
 * A search that begins anew loses its trail and its schedules, and with short slices on a large
 * formula it would never reach a conflict. So the search runs as a coroutine, which pauses in the
 * terminator, and goes on in the next slice if the question is still the same.
 */
#include "cadical.h"

#include <time.h>

static double seconds_on(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static bool is_slice_over(caller *c) {
  if (c->stop || (c->interrupted && *c->interrupted > c->interruptions)) return true;
  double now = seconds_on(CLOCK_MONOTONIC);
  if (now < c->deadline) return false;
  if (!c->by_cpu_time) return true;
  /* This clock is slow to read, and is never ahead of the other. */
  double left = c->cpu_deadline - seconds_on(CLOCK_THREAD_CPUTIME_ID);
  c->deadline = now + left;
  return left <= 0;
}

static int solve(caller *c) {
  int result;
  do {
    c->must_repeat = false;
    for (size_t i = 0; i < c->assumptions.size; i++) c->assume(c->solver, c->assumptions.items[i]);
    result = c->solve(c->solver);
  } while (c->must_repeat && !result);
  return result;
}

#ifdef __GLIBC__
#include <sys/mman.h>
#include <ucontext.h>

#define STACK_BYTES ((size_t)16 << 20)

typedef struct coroutine {
  ucontext_t own, outside;
  void *stack;
  bool is_paused;
  int result;
} coroutine;

static bool is_paused(caller *c) { return c->search && c->search->is_paused; }

/* A coroutine's arguments are ints, so the pointer comes in two halves. */
static void run(unsigned high, unsigned low) {
  caller *c = (caller *)(uintptr_t)((uint64_t)high << 32 | low);
  c->search->result = solve(c);
}

static int search(caller *c) {
  if (!c->search) {
    ALLOCATE(c->search, 0);
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE;
    c->search->stack = mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, flags, -1, 0);
    checked(c->search->stack == MAP_FAILED ? NULL : c->search->stack);
  }
  coroutine *s = c->search;
  if (!s->is_paused) {
    uint64_t address = (uintptr_t)c;
    getcontext(&s->own);
    s->own.uc_stack = (stack_t){.ss_sp = s->stack, .ss_size = STACK_BYTES};
    s->own.uc_link = &s->outside;
    makecontext(&s->own, (void (*)(void))run, 2, (unsigned)(address >> 32), (unsigned)address);
  }
  s->is_paused = false;
  s->result = 0;
  swapcontext(&s->outside, &s->own);
  return s->result;
}

/* Returns whether the search must end. CaDiCaL refuses to tell its counters while it is solving, so
 * a paused solver passes for a steady one. */
static bool end_slice(caller *c) {
  enum { STEADY = 4 };
  if (!c->knows_layout) return true;
  int state = FIELD(int, c->solver, SOLVER_STATE);
  FIELD(int, c->solver, SOLVER_STATE) = STEADY;
  c->search->is_paused = true;
  swapcontext(&c->search->own, &c->search->outside);
  FIELD(int, c->solver, SOLVER_STATE) = state;
  return c->must_end;
}

static void free_search(caller *c) {
  if (c->search) munmap(c->search->stack, STACK_BYTES);
  free(c->search);
}

/* This field is among the last, so all others are in their places if it is. */
static bool knows_layout(caller *c) {
  return sizeof(void *) == 8 && FIELD(void *, internal_of(c), INTERNAL_EXTERNAL) == external_of(c);
}
#else
static bool is_paused(caller *c) { return false; }
static int search(caller *c) { return solve(c); }
static bool end_slice(caller *c) { return true; }
static void free_search(caller *c) {}
static bool knows_layout(caller *c) { return false; }
#endif

static bool terminate(callback *terminator) {
  caller *c = terminator->owner;
  if (c->must_end || (is_slice_over(c) && end_slice(c))) return true;
  return c->must_repeat = c->knows_layout && !import_in_search(c);
}

EXPORTED void covey_connect(caller *c) {
  static const struct {
    void *destructors[2]; /* CaDiCaL never destroys a terminator. */
    bool (*terminate)(callback *);
  } functions = {.terminate = terminate};
  c->terminator = (callback){&functions, c};
  c->connect_terminator(c->solver, &c->terminator);
  c->knows_layout = knows_layout(c);
}

/* A paused search must return before anything else is asked of the solver. */
EXPORTED void covey_end_search(caller *c) {
  if (!is_paused(c)) return;
  c->must_end = true;
  search(c);
  c->must_end = false;
}

EXPORTED void covey_release(caller *c) {
  covey_end_search(c);
  free_search(c);
  vector *all[] = {&c->learnt, &c->learnt_glues, &c->imports, &c->import_glues, &c->assumptions};
  for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i]->items);
}

/* Adds whole clauses, each ended by 0. */
EXPORTED void covey_add(caller *c, const int *lits, size_t count) {
  if (count) covey_end_search(c);
  for (size_t i = 0; i < count; i++) c->add(c->solver, lits[i]);
}

/* Returns 10 for SAT, 20 for UNSAT, or 0. */
EXPORTED int covey_solve(caller *c, const int *assumptions, size_t count, double seconds) {
  vector *own = &c->assumptions;
  if (count != own->size || (count && memcmp(assumptions, own->items, count * sizeof(int)))) {
    covey_end_search(c);
    own->size = 0;
    for (size_t i = 0; i < count; i++) push(own, assumptions[i]);
  }
  if (!c->knows_layout && c->imports.size) {
    covey_end_search(c);
    import_short_lemmas(c);
  }
  c->deadline = seconds_on(CLOCK_MONOTONIC) + seconds;
  if (c->by_cpu_time) c->cpu_deadline = seconds_on(CLOCK_THREAD_CPUTIME_ID) + seconds;
  int result = search(c);
  c->stop = false;
  return result;
}

EXPORTED void covey_model(caller *c, int *model, int variables) {
  for (int variable = 1; variable <= variables; variable++)
    model[variable - 1] = c->val(c->solver, variable) > 0 ? variable : -variable;
}

/* Moves the failed assumptions to the front, and returns how many they are. */
EXPORTED size_t covey_core(caller *c, int *assumptions, size_t count) {
  size_t failed = 0;
  for (size_t i = 0; i < count; i++)
    if (c->failed(c->solver, assumptions[i])) assumptions[failed++] = assumptions[i];
  return failed;
}
