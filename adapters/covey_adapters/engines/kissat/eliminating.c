/* Which variables a Kissat gives up, and which it invents.
 *
 * A lemma or a path that names a variable which its reader has eliminated is lost, and Kissats left
 * to themselves eliminate different ones. So one leads, on its own schedule, and the others
 * eliminate only what it has. Variables of a path stay.
 */
#include "bridge.h"

#define FOLLOWING_ROUNDS 4

unsigned kissat_fresh_literal(kissat *solver) {
  if (running) running->extension_variables++;
  return real.fresh_literal(solver);
}

/* Has Kissat number what it invents above the sentinel. No variable is made, so a Kissat that gets
 * neither path nor import searches exactly as it does alone. */
void reserve_names(bridge *b) {
  stack *known = &b->inside->known;
  size_t words = 2 * ((size_t)sentinel(b) + 1);
  make_room(b, known, words);
  while (known->end < known->begin + words) *known->end++ = 0;
}

/* Kissat's literal for `lit`, or for what has replaced it, or ELIMINATED. A selector or the
 * sentinel is made on first use, which must be at decision level 0. */
unsigned inward(bridge *b, int lit) {
  if (abs(lit) > sentinel(b)) return ELIMINATED;
  while (abs(lit) <= b->variables && b->alias[abs(lit)])
    lit = lit < 0 ? -b->alias[-lit] : b->alias[lit];
  unsigned known = b->inside->variables, own = real.import_literal(b->solver, lit);
  if (b->inside->variables > known) real.activate_literal(b->solver, own);
  return own;
}

/* From now on the variable stays, or one that is equivalent to it. */
void freeze(bridge *b, int lit) {
  for (int variable = abs(lit); variable && variable <= b->variables;) {
    b->frozen[variable] = true;
    variable = abs(b->alias[variable]);
  }
}

void covey_freeze(bridge *b, const int *lits, size_t count) {
  for (size_t i = 0; i < count; i++) freeze(b, lits[i]);
}

/* Elimination asks this first, and gives up on the variable after a no. */
bool kissat_generate_resolvents(kissat *solver, unsigned index, unsigned *pivot) {
  bridge *b = running;
  if (!b) return real.generate_resolvents(solver, index, pivot);
  int variable = abs(outward(b, 2 * index));
  if (variable <= b->variables ? b->frozen[variable] : variable <= sentinel(b)) return false;
  if (b->allowed && variable <= b->variables && !b->allowed[variable]) return false;
  if (!real.generate_resolvents(solver, index, pivot)) return false;
  if (variable <= b->variables) b->scores[variable] = 0, push(&b->gone, variable);
  return true;
}

/* Substitution cannot be kept from a variable, but it can be followed. */
void kissat_substitute(kissat *solver, bool complete) {
  if (running) running->substituting = true;
  real.substitute(solver, complete);
  if (running) running->substituting = false;
}

/* During substitution, this says that `gone` is the opposite of `kept`. The one of lower index is
 * kept, so an input variable is never replaced by an invented one. */
void kissat_weaken_binary(kissat *solver, unsigned gone, unsigned kept) {
  bridge *b = running;
  if (b && b->substituting) {
    int from = outward(b, gone), to = -outward(b, kept), variable = abs(from);
    if (variable <= b->variables) {
      b->alias[variable] = from < 0 ? -to : to;
      b->scores[variable] = 0;
      if (b->frozen[variable]) freeze(b, to);
      export_lemma(b, (unsigned[]){gone, kept}, 2, 0);
      export_lemma(b, (unsigned[]){gone ^ 1, kept ^ 1}, 2, 0);
    }
  }
  real.weaken_binary(solver, gone, kept);
}

/* Lets this Kissat choose again. */
void covey_lead(bridge *b) { free(b->allowed), b->allowed = NULL; }

/* From now on this Kissat eliminates the variables that it is told, and no others. */
void covey_follow(bridge *b, const int *variables, size_t count) {
  if (!b->allowed) b->allowed = checked(calloc(b->variables + 1, sizeof *b->allowed));
  for (size_t i = 0; i < count; i++)
    b->allowed[variables[i]] = true, push(&b->to_eliminate, variables[i]);
}

/* Kissat must be fully propagated and free of conflict. It allows itself more resolvents with
 * each round that it completes, so what fails at first is tried again. */
void follow_leader(bridge *b) {
  real.backtrack_propagate_and_flush_trail(b->solver);
  for (int round = 0; round < FOLLOWING_ROUNDS; round++) {
    size_t left = 0;
    for (size_t i = 0; i < b->to_eliminate.size; i++) {
      int variable = b->to_eliminate.items[i];
      unsigned lit = b->alias[variable] || b->frozen[variable] ? ELIMINATED : inward(b, variable);
      if (lit == ELIMINATED || b->inside->values[lit]) continue;
      real.mark_removed_literals(b->solver, 1, &lit);
      left++;
    }
    if (!left || (round && 20 * left < b->to_eliminate.size)) break;
    if ((b->result = real.eliminate(b->solver))) yield(b); /* for good */
  }
  b->to_eliminate.size = 0;
}
