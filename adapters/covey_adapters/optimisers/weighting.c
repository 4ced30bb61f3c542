/* Local search with clause weighting, for hard and soft clauses. weighting.py has the method. */
#include "../native/vectors.h"

enum { SAMPLES = 30, SIGNIFICANT = 8 };

typedef struct {
  int *items, *places, size; /* The place of a member is one more than its index. */
} set;

typedef struct {
  const int *flat; /* The hard clauses come first. No clause names a variable twice. */
  const int64_t *starts;
  const double *costs; /* The soft clauses have these costs, whose mean is 1. */
  int variables, hard, clauses;
  int64_t *first; /* The clauses of a literal are `occurrences` from its entry up to the next. */
  int *occurrences;
  bool *value;
  int *true_count, *true_sum; /* The second is the XOR of a clause's true variables. */
  int64_t *weight, *score, *flipped_at, flips;
  set false_hard, false_soft, improving;
  double cost, hard_step, soft_limit;
  uint64_t random;
} walker;

static size_t index_of(int literal) { return 2 * (size_t)abs(literal) + (literal < 0); }

static void new_set(set *s, int most) {
  ALLOCATE(s->items, most);
  ALLOCATE(s->places, most);
}

static void include(set *s, int item, bool is_member) {
  if (is_member == !!s->places[item]) return;
  if (is_member) {
    s->items[s->size++] = item;
    s->places[item] = s->size;
    return;
  }
  int last = s->items[--s->size];
  s->items[s->places[item] - 1] = last;
  s->places[last] = s->places[item];
  s->places[item] = 0;
}

static unsigned below(walker *w, unsigned limit) {
  w->random ^= w->random << 13;
  w->random ^= w->random >> 7;
  w->random ^= w->random << 17;
  return (w->random >> 32) * limit >> 32;
}

EXPORTED walker *covey_new_walker(const int *flat, const int64_t *starts, int variables, int hard,
                                  int clauses, uint64_t seed, const double *costs) {
  walker *w;
  size_t literals = 2 * (size_t)variables + 2;
  ALLOCATE(w, 0);
  *w = (walker){flat, starts, costs, variables, hard, clauses, .random = seed | 1};
  ALLOCATE(w->first, literals + 2);
  ALLOCATE(w->occurrences, starts[clauses]);
  ALLOCATE(w->value, variables);
  ALLOCATE(w->score, variables);
  ALLOCATE(w->flipped_at, variables);
  ALLOCATE(w->true_count, clauses);
  ALLOCATE(w->true_sum, clauses);
  ALLOCATE(w->weight, clauses);
  new_set(&w->false_hard, clauses);
  new_set(&w->false_soft, clauses);
  new_set(&w->improving, variables);
  for (int64_t i = 0; i < starts[clauses]; i++) w->first[index_of(flat[i]) + 2] += flat[i] != 0;
  for (size_t i = 1; i <= literals + 1; i++) w->first[i] += w->first[i - 1];
  for (int clause = 0; clause < clauses; clause++)
    for (const int *p = flat + starts[clause]; *p; p++)
      w->occurrences[w->first[index_of(*p) + 1]++] = clause;
  return w;
}

EXPORTED void covey_free_walker(walker *w) {
  void *all[] = {w->first, w->occurrences, w->value, w->score, w->flipped_at, w->true_count,
                 w->true_sum, w->weight, w->false_hard.items, w->false_hard.places,
                 w->false_soft.items, w->false_soft.places, w->improving.items,
                 w->improving.places, w};
  for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i]);
}

/* A variable's score is the weight that flipping it would satisfy, less what it would falsify. */
static void add_score(walker *w, int variable, int64_t amount) {
  w->score[variable] += amount;
  include(&w->improving, variable, w->score[variable] > 0);
}

static int64_t add_to_all(walker *w, int clause, int64_t amount) {
  for (const int *p = w->flat + w->starts[clause]; *p; p++) add_score(w, abs(*p), amount);
  return w->starts[clause + 1] - w->starts[clause];
}

static void mark_false(walker *w, int clause, bool is_false) {
  include(clause < w->hard ? &w->false_hard : &w->false_soft, clause, is_false);
  if (clause >= w->hard) w->cost += (is_false ? 1 : -1) * w->costs[clause - w->hard];
}

/* The weight by which a soft clause grows. Weights have some bits below the point. */
static int64_t soft_step(walker *w, int clause) {
  return 1 + (int64_t)(w->costs[clause - w->hard] * (1 << SIGNIFICANT));
}

/* A false hard clause gains `hard_step` soft steps at a time. A soft one stops at `soft_limit`. */
EXPORTED void covey_restart(walker *w, const bool *values, double hard_step, double soft_limit) {
  w->hard_step = hard_step * (1 << SIGNIFICANT);
  w->soft_limit = soft_limit;
  memcpy(w->value, values, w->variables + 1);
  for (int variable = 1; variable <= w->variables; variable++)
    add_score(w, variable, -w->score[variable]);
  while (w->false_hard.size) mark_false(w, w->false_hard.items[0], false);
  while (w->false_soft.size) mark_false(w, w->false_soft.items[0], false);
  w->cost = 0;
  for (int clause = 0; clause < w->clauses; clause++) {
    w->weight[clause] = clause < w->hard ? (int64_t)w->hard_step : soft_step(w, clause);
    w->true_count[clause] = w->true_sum[clause] = 0;
    for (const int *p = w->flat + w->starts[clause]; *p; p++) {
      if (values[abs(*p)] != (*p > 0)) continue;
      w->true_count[clause]++;
      w->true_sum[clause] ^= abs(*p);
    }
    if (w->true_count[clause] == 1) add_score(w, w->true_sum[clause], -w->weight[clause]);
    if (w->true_count[clause]) continue;
    mark_false(w, clause, true);
    add_to_all(w, clause, w->weight[clause]);
  }
}

/* Returns the work that it has done. */
static int64_t flip(walker *w, int variable) {
  size_t made = index_of(w->value[variable] ? -variable : variable), broken = made ^ 1;
  int64_t work = w->first[(made | 1) + 1] - w->first[made & ~(size_t)1];
  w->value[variable] = !w->value[variable];
  w->flipped_at[variable] = ++w->flips;
  for (int64_t i = w->first[made]; i < w->first[made + 1]; i++) {
    int clause = w->occurrences[i], count = w->true_count[clause]++;
    if (count == 1) add_score(w, w->true_sum[clause], w->weight[clause]);
    w->true_sum[clause] ^= variable;
    if (count) continue;
    work += add_to_all(w, clause, -w->weight[clause]);
    add_score(w, variable, -w->weight[clause]);
    mark_false(w, clause, false);
  }
  for (int64_t i = w->first[broken]; i < w->first[broken + 1]; i++) {
    int clause = w->occurrences[i], count = --w->true_count[clause];
    w->true_sum[clause] ^= variable;
    if (count == 1) add_score(w, w->true_sum[clause], -w->weight[clause]);
    if (count) continue;
    work += add_to_all(w, clause, w->weight[clause]);
    add_score(w, variable, w->weight[clause]);
    mark_false(w, clause, true);
  }
  return work;
}

/* Of two variables with the same score, the one that has rested longer is better. */
static int better(walker *w, int one, int other) {
  if (!one || w->score[other] > w->score[one]) return other;
  bool is_older = w->score[other] == w->score[one] && w->flipped_at[other] < w->flipped_at[one];
  return is_older ? other : one;
}

/* Soft clauses gain weight only while the assignment costs no less than the best model. */
static int64_t raise_weights(walker *w, double best) {
  int64_t work = 0;
  for (int i = 0; i < w->false_hard.size; i++) {
    w->weight[w->false_hard.items[i]] += (int64_t)w->hard_step;
    work += add_to_all(w, w->false_hard.items[i], (int64_t)w->hard_step);
  }
  for (int i = 0; w->cost >= best && i < w->false_soft.size; i++, work++) {
    int clause = w->false_soft.items[i];
    int64_t step = soft_step(w, clause);
    if (w->weight[clause] >= w->soft_limit * step) continue;
    w->weight[clause] += step;
    work += add_to_all(w, clause, step);
  }
  return work;
}

/* Walks for so much work. Returns whether it has met a model that costs less than `best`, and then
 * has written the best of those to `model`. */
EXPORTED bool covey_walk(walker *w, int64_t work, double best, bool *model) {
  bool found = false;
  while (work > 0) {
    bool is_record = !w->false_hard.size && w->cost < best;
    int variable = 0;
    for (int i = 0; w->improving.size && i < SAMPLES && i < 2 * w->improving.size; i++, work--)
      variable = better(w, variable, w->improving.items[below(w, w->improving.size)]);
    if (is_record) {
      memcpy(model, w->value, w->variables + 1);
      best = w->cost * (1 - 1e-12);
      work -= w->variables / 32;
      found = true;
    }
    if (!variable) {
      set *clauses = w->false_hard.size ? &w->false_hard : &w->false_soft;
      if (!clauses->size) break;
      work -= raise_weights(w, best);
      int clause = clauses->items[below(w, clauses->size)];
      const int *literals = w->flat + w->starts[clause];
      for (const int *p = literals; *p; p++) variable = better(w, variable, abs(*p));
      if (!below(w, 20))
        variable = abs(literals[below(w, w->starts[clause + 1] - w->starts[clause] - 1)]);
    }
    work -= flip(w, variable);
  }
  return found;
}
