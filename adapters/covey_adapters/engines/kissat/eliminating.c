/* Controls which variables a Kissat eliminates, and how it numbers its extension variables.
 *
 * A Kissat cannot use a lemma, or a literal of a path, whose variable it has eliminated, and
 * Kissats left to themselves eliminate different variables. So one Kissat, the leader, eliminates
 * on its own schedule, and the others eliminate only what the leader has. The variables of a path
 * are frozen, so that they are not eliminated while any path that is open names them.
 */
#include "bridge.h"

#define FOLLOWING_ROUNDS 4

unsigned kissat_fresh_literal(kissat *solver) {
  if (running) running->extension_variables++;
  return real.fresh_literal(solver);
}

/* Makes Kissat number its extension variables above the sentinel. This creates no variable, so a
 * Kissat that gets neither a path nor an import searches exactly as it does without the bridge. */
void reserve_names(bridge *b) {
  stack *known = &b->inside->known;
  size_t words = 2 * ((size_t)sentinel(b) + 1);
  make_room(b, known, words);
  while (known->end < known->begin + words) *known->end++ = 0;
}

/* The internal literal for `lit`, or for the literal that has replaced it, or ELIMINATED. A
 * selector or the sentinel is created on first use, which must be at decision level 0. */
unsigned inward(bridge *b, int lit) {
  if (abs(lit) > sentinel(b)) return ELIMINATED;
  while (abs(lit) <= b->variables && b->alias[abs(lit)])
    lit = lit < 0 ? -b->alias[-lit] : b->alias[lit];
  if (b->absent && abs(lit) <= b->variables && b->absent[abs(lit)]) return ELIMINATED;
  unsigned known = b->inside->variables;
  unsigned own = real.import_literal(b->solver, lit);
  if (b->inside->variables > known) real.activate_literal(b->solver, own);
  return own;
}

/* Protects the variable from elimination, and also each equivalent one that has replaced it. */
void freeze(bridge *b, int lit) {
  for (int variable = abs(lit); variable && variable <= b->variables;) {
    b->frozen[variable] = true;
    variable = abs(b->alias[variable]);
  }
}

/* Freezes these variables, and thaws all others. */
void covey_freeze(bridge *b, const int *lits, size_t count) {
  memset(b->frozen, false, b->variables + 1);
  for (size_t i = 0; i < count; i++) freeze(b, lits[i]);
  b->any_frozen |= count > 0;
}

static bool may_eliminate(const bridge *b, int variable) {
  if (variable > sentinel(b)) return true; /* It is an extension variable. */
  if (variable > b->variables) return false; /* It is a selector, or the sentinel. */
  return !b->frozen[variable] && (!b->allowed || b->allowed[variable]);
}

/* Fast elimination runs once, before the search. It asks nobody before it eliminates a variable,
 * but passes over those that are not marked as active. So the variables that must stay lose that
 * mark while it runs. */
void kissat_fast_variable_elimination(kissat *solver) {
  bridge *b = running;
  if (!b) return real.fast_variable_elimination(solver);
  variable_flags *flags = b->inside->flags;
  vector hidden = {0};
  for (unsigned index = 0; index < b->inside->variables; index++) {
    if (flags[index].active && !may_eliminate(b, abs(outward(b, 2 * index)))) {
      flags[index].active = false;
      push(&hidden, index);
    }
  }
  real.fast_variable_elimination(solver);
  for (size_t i = 0; i < hidden.size; i++) {
    unsigned index = hidden.items[i];
    flags[index].active = !b->inside->values[2 * index]; /* It may have become a unit. */
  }
  free(hidden.items);
  for (unsigned index = 0; index < b->inside->variables; index++) {
    int variable = abs(outward(b, 2 * index));
    if (flags[index].eliminated && variable <= b->variables && !b->alias[variable])
      push(&b->gone, variable);
  }
}

/* Kissat calls this before it eliminates a variable, and keeps the variable if it returns false. */
bool kissat_generate_resolvents(kissat *solver, unsigned index, unsigned *pivot) {
  bridge *b = running;
  if (!b) return real.generate_resolvents(solver, index, pivot);
  int variable = abs(outward(b, 2 * index));
  if (!may_eliminate(b, variable)) return false;
  if (!real.generate_resolvents(solver, index, pivot)) return false;
  if (variable <= b->variables) {
    b->scores[variable] = 0;
    push(&b->gone, variable);
  }
  return true;
}

/* Equivalent literal substitution cannot be made to spare a frozen variable. So the bridge records
 * each replacement instead, in kissat_weaken_binary. */
void kissat_substitute(kissat *solver, bool complete) {
  if (running) running->substituting = true;
  real.substitute(solver, complete);
  if (running) running->substituting = false;
}

/* During substitution, a call of this means that `gone` is equivalent to the negation of `kept`.
 * Kissat keeps the variable of lower index, so a variable of the formula is never replaced by an
 * extension variable. */
void kissat_weaken_binary(kissat *solver, unsigned gone, unsigned kept) {
  bridge *b = running;
  if (b && b->substituting) {
    int from = outward(b, gone);
    int to = -outward(b, kept);
    int variable = abs(from);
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

/* Lets this Kissat choose for itself again which variables to eliminate. */
void covey_lead(bridge *b) {
  free(b->allowed);
  b->allowed = NULL;
}

/* From now on this Kissat eliminates the variables that it is told, and no others. */
void covey_follow(bridge *b, const int *variables, size_t count) {
  if (!b->allowed) b->allowed = checked(calloc(b->variables + 1, sizeof *b->allowed));
  for (size_t i = 0; i < count; i++) {
    b->allowed[variables[i]] = true;
    push(&b->to_eliminate, variables[i]);
  }
}

/* Eliminates the variables that the leader has. Kissat must be fully propagated and free of
 * conflict. It allows itself more resolvents with each round of elimination that it completes, so
 * a variable that it keeps in one round is tried again in the next. */
void follow_leader(bridge *b) {
  real.backtrack_propagate_and_flush_trail(b->solver);
  b->simplifying_since = now();
  for (int round = 0; round < FOLLOWING_ROUNDS; round++) {
    size_t left = 0;
    for (size_t i = 0; i < b->to_eliminate.size; i++) {
      int variable = b->to_eliminate.items[i];
      if (b->alias[variable] || b->frozen[variable]) continue;
      unsigned lit = inward(b, variable);
      if (lit == ELIMINATED || b->inside->values[lit]) continue;
      real.mark_removed_literals(b->solver, 1, &lit);
      left++;
    }
    /* A further round is run only while at least a twentieth of the variables are left. */
    if (!left || (round && 20 * left < b->to_eliminate.size)) break;
    b->result = real.eliminate(b->solver);
    if (b->result) yield(b); /* With a result, the search is never resumed. */
  }
  b->to_eliminate.size = 0;
}
