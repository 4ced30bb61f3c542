/* Times Kissat's simplification, and announces the long rounds of it.
 *
 * A round of probing or of elimination cannot be paused, and on a large formula it takes seconds.
 * So the slice ends just before it. Kissat's newest lemmas then reach the other solvers without
 * that delay, theirs come in and take part in the round, and the user is told what Kissat is doing.
 */
#include "bridge.h"

/* With fewer variables, a round is over sooner than a slice. */
#define LONG_ROUND_VARIABLES 10000

void covey_announce(bridge *b, bool announces) { b->announces = announces; }

void stop_simplification_clock(bridge *b) {
  if (!b->simplifying_since) return;
  double time = now();
  b->simplifying_seconds += time - b->simplifying_since;
  b->simplifying_since = 0;
  if (time >= b->deadline) b->spent = true;
}

static bool needs_announcing(const bridge *b) {
  return b->announces && !b->announced && b->inside->active >= LONG_ROUND_VARIABLES;
}

/* Kissat finds a round due. Returns whether it may begin now. If not, the slice ends at Kissat's
 * next decision, and Kissat asks again in the next slice. */
static bool begin_round(bridge *b) {
  stop_simplification_clock(b);
  if (needs_announcing(b)) {
    b->announced = true;
    b->spent = true;
  }
  if (b->spent && b->announced) return false;
  b->announced = false;
  b->simplifying_since = now();
  return true;
}

bool kissat_probing(kissat *solver) {
  return real.probing(solver) && (!running || begin_round(running));
}

bool kissat_eliminating(kissat *solver) {
  return real.eliminating(solver) && (!running || begin_round(running));
}

/* Preprocessing comes before the first decision, so the search pauses right here for it. */
int kissat_preprocess(kissat *solver) {
  bridge *b = running;
  if (!b) return real.preprocess(solver);
  if (needs_announcing(b)) {
    b->announced = true;
    yield(b);
    b->announced = false;
  }
  b->simplifying_since = now();
  int result = real.preprocess(solver);
  stop_simplification_clock(b);
  return result;
}
