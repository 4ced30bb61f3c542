/* Lists models by clause learning with chronological backtracking, after Gebser, Kaufmann and
 * Schaub, "Solution enumeration for projected Boolean search problems" (2009).
 *
 * The literals of the guiding path are decided first, each on a level of its own, like assumptions.
 * Below them is an ordinary search. After a model, the decisions that have fixed its shown
 * variables join the path, and the last open one is negated. So no clause ever blocks a model, all
 * lemmas follow from the formula, and the search can take up any other path with them.
 *
 * The paper learns a clause where a path has no model left. Here the search goes back as far as a
 * conflict says, and meets a false literal of the path on its way down again.
 */
#include "../native/vectors.h"

#define RESTART_CONFLICTS 100
#define FIRST_LEMMAS 2000 /* Half of the lemmas are dropped when there are so many. */
#define MORE_LEMMAS 200   /* That number then grows by this, up to the next. */
#define MOST_LEMMAS 20000

/* A clause is a place in the arena, which has its size, its LBD and then its literals. The input's
 * clauses have an LBD of 0. */
enum { SIZE, GLUE, LITERALS };

typedef struct {
  /* backtracking.py mirrors the fields down to `decisions`. */
  vector path, open;
  int64_t found, conflicts, decisions; /* These count from the last call of `covey_begin`. */
  int64_t work;
  int variables, lemmas, most_lemmas, since_restart;
  bool is_refuted;
  vector arena, trail, levels, lemma; /* `levels` has the place in the trail where each begins. */
  size_t propagated, first_lemma;
  /* These two are indexed by literal. A watch is a clause and one of its other literals. */
  vector *watches;
  signed char *value;
  /* The rest are indexed by variable. `heap` has the undecided ones, by falling activity. */
  int *level, *reason, *place;
  bool *shown, *phase, *seen;
  double *activity, increment;
  vector heap;
} search;

static void sift(search *s, int variable, size_t place) {
  int *heap = s->heap.items;
  double activity = s->activity[variable];
  while (place && s->activity[heap[(place - 1) / 2]] < activity) {
    heap[place] = heap[(place - 1) / 2];
    s->place[heap[place]] = place;
    place = (place - 1) / 2;
  }
  for (size_t child; (child = 2 * place + 1) < s->heap.size; place = child) {
    if (child + 1 < s->heap.size && s->activity[heap[child + 1]] > s->activity[heap[child]]) child++;
    if (s->activity[heap[child]] <= activity) break;
    heap[place] = heap[child];
    s->place[heap[place]] = place;
  }
  heap[place] = variable;
  s->place[variable] = place;
}

static void insert(search *s, int variable) {
  if (s->place[variable] >= 0) return;
  push(&s->heap, variable);
  sift(s, variable, s->heap.size - 1);
}

static int most_active(search *s) {
  int variable = s->heap.items[0], last = pop(&s->heap);
  if (s->heap.size) sift(s, last, 0);
  s->place[variable] = -1;
  return variable;
}

static void bump(search *s, int variable) {
  s->activity[variable] += s->increment;
  if (s->activity[variable] > 1e100) {
    for (int each = 1; each <= s->variables; each++) s->activity[each] *= 1e-100;
    s->increment *= 1e-100;
  }
  if (s->place[variable] >= 0) sift(s, variable, s->place[variable]);
}

static void assign(search *s, int literal, int reason) {
  s->value[literal] = 1;
  s->value[-literal] = -1;
  s->level[abs(literal)] = s->levels.size;
  s->reason[abs(literal)] = reason;
  s->phase[abs(literal)] = literal > 0;
  push(&s->trail, literal);
}

static void backtrack(search *s, size_t level) {
  if (level >= s->levels.size) return;
  while (s->trail.size > (size_t)s->levels.items[level]) {
    int literal = pop(&s->trail);
    s->value[literal] = s->value[-literal] = 0;
    insert(s, abs(literal));
  }
  s->propagated = s->trail.size;
  s->levels.size = level;
}

static void watch(search *s, int literal, int clause, int other) {
  push(s->watches + literal, clause);
  push(s->watches + literal, other);
}

static void watch_clause(search *s, int clause) {
  const int *literals = s->arena.items + clause + LITERALS;
  watch(s, literals[0], clause, literals[1]);
  watch(s, literals[1], clause, literals[0]);
}

/* Stores `lemma` as a clause, and returns that. */
static int store(search *s, int glue) {
  int clause = s->arena.size;
  push(&s->arena, s->lemma.size);
  push(&s->arena, glue);
  for (size_t i = 0; i < s->lemma.size; i++) push(&s->arena, s->lemma.items[i]);
  watch_clause(s, clause);
  return clause;
}

/* Returns a clause that has become false, or 0. */
static int propagate(search *s) {
  int conflict = 0;
  while (!conflict && s->propagated < s->trail.size) {
    int falsified = -s->trail.items[s->propagated++];
    vector *list = s->watches + falsified;
    size_t kept = 0;
    s->work += 1 + list->size / 2;
    for (size_t i = 0; i < list->size; i += 2) {
      int clause = list->items[i], other = list->items[i + 1];
      if (!conflict && s->value[other] <= 0) {
        int *literals = s->arena.items + clause + LITERALS, size = s->arena.items[clause + SIZE];
        other = literals[0] ^ literals[1] ^ falsified;
        int next = s->value[other] > 0 ? size : 2;
        while (next < size && s->value[literals[next]] < 0) next++;
        if (next < size) {
          literals[0] = other;
          literals[1] = literals[next];
          literals[next] = falsified;
          watch(s, literals[1], clause, other);
          continue;
        }
        if (!s->value[other]) assign(s, other, clause);
        else if (s->value[other] < 0) conflict = clause;
      }
      list->items[kept++] = clause;
      list->items[kept++] = other;
    }
    list->size = kept;
  }
  return conflict;
}

/* Whether all that has implied the variable is in the lemma too, or is fixed. */
static bool is_redundant(search *s, int variable) {
  if (!s->reason[variable]) return false;
  const int *clause = s->arena.items + s->reason[variable];
  for (int i = 0; i < clause[SIZE]; i++) {
    int other = abs(clause[LITERALS + i]);
    if (!s->seen[other] && s->level[other]) return false;
  }
  return true;
}

/* Makes `lemma` the clause of the first unique implication point, with that literal first. */
static void analyse(search *s, int conflict) {
  int pending = 0, pivot = 0;
  size_t place = s->trail.size;
  s->lemma.size = 0;
  push(&s->lemma, 0);
  do {
    const int *clause = s->arena.items + conflict;
    for (int i = 0; i < clause[SIZE]; i++) {
      int literal = clause[LITERALS + i], variable = abs(literal);
      if (literal == pivot || s->seen[variable] || !s->level[variable]) continue;
      s->seen[variable] = true;
      bump(s, variable);
      if ((size_t)s->level[variable] == s->levels.size) pending++;
      else push(&s->lemma, literal);
    }
    s->work += clause[SIZE];
    do pivot = s->trail.items[--place];
    while (!s->seen[abs(pivot)]);
    s->seen[abs(pivot)] = false;
    conflict = s->reason[abs(pivot)];
  } while (--pending);
  int *literals = s->lemma.items;
  size_t kept = 1;
  for (size_t i = 1; i < s->lemma.size; i++) {
    int literal = literals[i];
    if (is_redundant(s, abs(literal))) continue;
    literals[i] = literals[kept];
    literals[kept++] = literal;
  }
  for (size_t i = 1; i < s->lemma.size; i++) s->seen[abs(literals[i])] = false;
  s->lemma.size = kept;
  literals[0] = -pivot;
}

static void learn(search *s, int conflict) {
  analyse(s, conflict);
  int *literals = s->lemma.items;
  uint64_t levels = 0;
  for (size_t i = 1; i < s->lemma.size; i++) {
    int literal = literals[i];
    levels |= (uint64_t)1 << s->level[abs(literal)] % 64;
    if (s->level[abs(literal)] <= s->level[abs(literals[1])]) continue;
    literals[i] = literals[1];
    literals[1] = literal;
  }
  backtrack(s, s->lemma.size > 1 ? s->level[abs(literals[1])] : 0);
  assign(s, literals[0], s->lemma.size > 1 ? store(s, __builtin_popcountll(levels)) : 0);
  s->increment /= 0.95;
  s->lemmas += s->lemma.size > 1;
}

/* Keeps the half of the lemmas that have the lowest LBD, and of equal ones the newest. */
static void reduce(search *s) {
  int counts[65] = {0}, worst = 0, *arena = s->arena.items;
  for (size_t at = s->first_lemma; at < s->arena.size; at += LITERALS + arena[at + SIZE])
    counts[arena[at + GLUE]]++;
  int surplus = counts[0] - s->lemmas / 2;
  while (surplus < 0) surplus += counts[++worst];
  backtrack(s, 0);
  for (int literal = -s->variables; literal <= s->variables; literal++)
    s->watches[literal].size = 0;
  size_t kept = 1;
  for (size_t at = 1, span; at < s->arena.size; at += span) {
    int glue = arena[at + GLUE];
    span = LITERALS + arena[at + SIZE];
    if (glue > worst || (glue == worst && surplus-- > 0)) continue;
    memmove(arena + kept, arena + at, span * sizeof *arena);
    watch_clause(s, kept);
    kept += span;
  }
  s->arena.size = kept;
  s->propagated = 0;
  s->lemmas /= 2;
  if (s->most_lemmas < MOST_LEMMAS) s->most_lemmas += MORE_LEMMAS;
}

/* Nothing is left below the first `length` literals of the path. Returns false if that was all. */
static bool advance(search *s, size_t length) {
  while (length && !s->open.items[length - 1]) length--;
  s->path.size = s->open.size = length;
  if (!length) return false;
  s->path.items[length - 1] *= -1;
  s->open.items[length - 1] = false;
  backtrack(s, length - 1);
  return true;
}

/* Extends the path until it fixes the shown variables of the present model. A shown variable that
 * an unshown decision has implied may have its other value too, so it counts as a decision. */
static void commit(search *s) {
  size_t valid = s->levels.size; /* So many levels agree with the path. */
  if (s->path.size == valid) return;
  for (size_t i = s->levels.items[s->path.size]; i < s->trail.size; i++) {
    int literal = s->trail.items[i], variable = abs(literal);
    bool is_decision = !s->reason[variable];
    if (!s->shown[variable]) {
      if (is_decision && valid == s->levels.size) valid = s->level[variable] - 1;
    } else if (is_decision || valid < s->levels.size) {
      push(&s->path, literal);
      push(&s->open, true);
    }
  }
  backtrack(s, valid);
}

/* Takes the next literal of the path. Returns false if the path is done. */
static bool follow(search *s) {
  size_t level = s->levels.size;
  int literal = s->path.items[level];
  if (s->value[literal] < 0) return advance(s, level + 1);
  push(&s->levels, s->trail.size);
  if (s->value[literal]) s->open.items[level] = false;
  else assign(s, literal, 0);
  return true;
}

static void decide(search *s) {
  int variable;
  do variable = most_active(s);
  while (s->value[variable]);
  push(&s->levels, s->trail.size);
  assign(s, s->phase[variable] ? variable : -variable, 0);
  s->decisions++;
}

/* Writes models to the rows of `models`, until it has found `room` or done so much `work`. Returns
 * whether the path is done. */
EXPORTED bool covey_list(search *s, bool *models, int64_t room, int64_t work) {
  for (s->work = 0; !s->is_refuted && s->found < room && s->work < work; s->work++) {
    int conflict = propagate(s);
    if (conflict) {
      s->conflicts++;
      s->since_restart++;
      if (s->levels.size) learn(s, conflict);
      else s->is_refuted = true;
    } else if (s->lemmas >= s->most_lemmas) {
      reduce(s);
    } else if (s->levels.size < s->path.size) {
      if (!follow(s)) return true;
    } else if (s->trail.size == (size_t)s->variables) {
      memcpy(models + s->found++ * (s->variables + 1), s->phase, s->variables + 1);
      s->work += s->variables / 16;
      commit(s);
      if (!advance(s, s->path.size)) return true;
    } else if (s->since_restart >= RESTART_CONFLICTS) {
      s->since_restart = 0;
      backtrack(s, s->path.size);
    } else {
      decide(s);
    }
  }
  return s->is_refuted;
}

EXPORTED void covey_begin(search *s, const int *literals, const bool *open, size_t length) {
  backtrack(s, 0);
  s->path.size = s->open.size = 0;
  s->found = s->conflicts = s->decisions = 0;
  for (size_t i = 0; i < length; i++) {
    push(&s->path, literals[i]);
    push(&s->open, open[i]);
  }
}

/* Adds the clause that begins at `literal`, and returns the next. */
static const int *add_clause(search *s, const int *literal) {
  bool holds = false;
  size_t fixed = s->trail.size;
  /* Each literal is made false for the moment, which shows up repeated ones and tautologies. */
  push(&s->levels, fixed);
  s->lemma.size = 0;
  for (; *literal; literal++) {
    holds |= s->value[*literal] > 0;
    if (s->value[*literal]) continue;
    push(&s->lemma, *literal);
    assign(s, -*literal, 0);
  }
  backtrack(s, 0);
  if (holds) return literal + 1;
  if (s->lemma.size > 1) store(s, 0);
  else if (s->lemma.size) assign(s, s->lemma.items[0], 0);
  else s->is_refuted = true;
  return literal + 1;
}

/* The shown variables are decided before the others at first, and the `important` before those. */
EXPORTED search *covey_new_search(const int *flat, size_t entries, int variables, const bool *shown,
                                  const int *important, size_t count) {
  search *s = checked(calloc(1, sizeof *s));
  *s = (search){.variables = variables, .most_lemmas = FIRST_LEMMAS, .increment = 1};
  ALLOCATE(s->watches, 2 * (size_t)variables);
  ALLOCATE(s->value, 2 * (size_t)variables);
  s->watches += variables;
  s->value += variables;
  ALLOCATE(s->level, variables);
  ALLOCATE(s->reason, variables);
  ALLOCATE(s->place, variables);
  ALLOCATE(s->shown, variables);
  ALLOCATE(s->phase, variables);
  ALLOCATE(s->seen, variables);
  ALLOCATE(s->activity, variables);
  for (size_t i = 0; i < count; i++) s->activity[important[i]] = 1;
  for (int variable = 1; variable <= variables; variable++) {
    s->shown[variable] = shown[variable];
    s->activity[variable] += shown[variable];
    s->place[variable] = -1;
    insert(s, variable);
  }
  push(&s->arena, 0); /* No clause is at 0, since that stands for none. */
  for (const int *next = flat; next != flat + entries;) next = add_clause(s, next);
  s->first_lemma = s->arena.size;
  s->propagated = 0;
  return s;
}

EXPORTED void covey_free_search(search *s) {
  for (int literal = -s->variables; literal <= s->variables; literal++)
    free(s->watches[literal].items);
  void *arrays[] = {s->path.items, s->open.items, s->arena.items, s->trail.items, s->levels.items,
                    s->lemma.items, s->heap.items, s->watches - s->variables,
                    s->value - s->variables, s->level, s->reason, s->place, s->shown, s->phase,
                    s->seen, s->activity, s};
  for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
}
