/* Makes the calls that the words on standard input name, and prints what they return. */
#include <stdio.h>

#include "ipasir.h"

static int looks, lemmas;

static int terminate(void *limit) { return ++looks > *(int *)limit; }

static void learn(void *data, int32_t *lemma) {
  if (lemmas++ >= *(int *)data) return;
  printf("l");
  while (*lemma) printf(" %d", *lemma++);
  puts("");
}

int main(void) {
  void *solvers[4] = {0}, *solver = NULL;
  int number, limit = 0, wanted = 200;
  for (char call; scanf(" %c%d", &call, &number) == 2; fflush(stdout)) {
    if (call == 'u') solver = solvers[number] = solvers[number] ? solvers[number] : ipasir_init();
    if (call == 'r') ipasir_release(solvers[number]), solvers[number] = NULL;
    if (call == 'c') ipasir_add(solver, number);
    if (call == 'a') ipasir_assume(solver, number);
    if (call == 't') looks = 0, limit = number;
    if (call == 't') ipasir_set_terminate(solver, &limit, number ? terminate : NULL);
    if (call == 'l') ipasir_set_learn(solver, &wanted, number, learn);
    if (call == 's') printf("%d\n", ipasir_solve(solver));
    if (call == 'v') printf("%d\n", ipasir_val(solver, number));
    if (call == 'f') printf("%d\n", ipasir_failed(solver, number));
    if (call == 'e') printf("%d\n", number);
  }
  return 0;
}
