/* Kissat cannot resume a search that has returned. So the search runs as a coroutine, which pauses
 * when the budget of a slice is spent, and goes on in the next slice as if it had never stopped. */
#include "bridge.h"

#include <sys/mman.h>
#include <time.h>

#define STACK_BYTES ((size_t)64 << 20)

bridge *running;

static double seconds_on(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

double now(void) { return seconds_on(CLOCK_THREAD_CPUTIME_ID); }

/* Reading the CPU time takes a system call, and reading the wall clock does not. So the former is
 * read only when the wall clock says that the slice may be over. */
static bool out_of_time(bridge *b) {
  if (b->interruptions && *b->interruptions > b->requested_at) return true;
  double wall = seconds_on(CLOCK_MONOTONIC);
  if (wall < b->next_look) return false;
  double left = b->deadline - now();
  b->next_look = wall + left;
  return left <= 0;
}

void yield(bridge *b) { swapcontext(&b->search, &b->caller); }

/* Kissat calls this for each lemma that it learns, with the lemma on the stack `adding`. The budget
 * is checked here, but the search pauses only at its next decision: see kissat_decide. */
void kissat_update_learned(kissat *solver, unsigned glue, unsigned size) {
  real.update_learned(solver, glue, size);
  bridge *b = running;
  if (!b) return;
  b->learnt++;
  b->learnt_glue += glue;
  stop_simplification_clock(b);
  if (b->learnt >= b->learnt_limit || out_of_time(b)) b->spent = true;
  export_learnt(b, glue, size);
  score_learnt(b);
}

static void search(void) {
  bridge *b = running;
  /* Kissat leaves a variable inactive if it occurs only in satisfied clauses. An import that named
   * such a variable would corrupt the solver, so every unassigned variable is activated first. */
  for (int variable = 1; variable <= b->variables; variable++)
    if (!(b->absent && b->absent[variable]) && !real.value(b->solver, variable))
      real.activate_literal(b->solver, real.import_literal(b->solver, variable));
  reserve_names(b);
  restore_phases(b);
  if (b->path.size || b->any_frozen) b->guided = inward(b, sentinel(b)) != ELIMINATED;
  b->result = real.solve(b->solver);
}

void covey_watch(bridge *b, const int *interruptions, int requested_at) {
  b->interruptions = interruptions;
  b->requested_at = requested_at;
}

/* Searches for one slice. Returns 10 for SAT, 20 for UNSAT, or 0 when the budget is spent. The
 * slice's exported lemmas are then in `out`. After 20, `core` has the literals of the path that the
 * refutation needed. */
int covey_search(bridge *b, int64_t conflicts, int64_t decisions, double seconds) {
  b->out.size = b->out_glue.size = b->core.size = b->gone.size = 0;
  b->spent = b->refuted = false;
  if (b->result) return b->result;
  if (!b->search_stack) {
    b->search_stack = checked(mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE,
                                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0));
    getcontext(&b->search);
    b->search.uc_stack.ss_sp = b->search_stack;
    b->search.uc_stack.ss_size = STACK_BYTES;
    b->search.uc_link = &b->caller;
    makecontext(&b->search, search, 0);
  }
  b->learnt_limit = b->learnt + conflicts;
  b->decision_limit = b->decisions + decisions;
  b->deadline = now() + seconds;
  b->next_look = 0;
  running = b;
  swapcontext(&b->caller, &b->search);
  running = NULL;
  stop_simplification_clock(b);
  /* Kissat exports no function that flushes its proof, but releasing the proof does flush it. */
  if (b->proof.file) {
    real.release_proof(b->solver);
    real.init_proof(b->solver, &b->proof, true);
  }
  b->active = b->inside->active - b->guided;
  return b->refuted ? 20 : b->result;
}

void release_search(bridge *b) {
  if (b->search_stack) munmap(b->search_stack, STACK_BYTES);
}
