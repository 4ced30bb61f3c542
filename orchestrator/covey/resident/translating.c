/* Passes over a call's assumptions. MaxSAT solvers give thousands in each call, and Python would
 * take longer over them than the solver does. */
#include <limits.h>
#include <stddef.h>
#include <stdlib.h>

#pragma GCC visibility push(default)

/* The largest variable, or 0 if some literal is 0 or 1 or has no negation. Python's False and True
 * are packed as 0 and 1, so those need a closer look. */
int covey_largest(const int *lits, size_t count) {
  int largest = 0;
  for (size_t i = 0; i < count; i++) {
    if (lits[i] == 0 || lits[i] == 1 || lits[i] == INT_MIN) return 0;
    if (abs(lits[i]) > largest) largest = abs(lits[i]);
  }
  return largest;
}

/* Replaces each variable above `same` by its entry in `later`, which begins with `same` + 1. */
void covey_translate(int *lits, size_t count, int same, const int *later) {
  for (size_t i = 0; i < count; i++) {
    if (lits[i] > same) lits[i] = later[lits[i] - same - 1];
    else if (lits[i] < -same) lits[i] = -later[-lits[i] - same - 1];
  }
}
