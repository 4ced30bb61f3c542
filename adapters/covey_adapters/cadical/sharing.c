/* Lemmas that leave the solver as it learns them, and lemmas that come in while it searches. */
#include "cadical.h"

/* Each variable has four bytes of flags, and the low bits of the last have its status. */
enum { FLAG_BYTES = 4, STATUS_BITS = 7, ACTIVE = 1, FIXED = 2 };
enum { SEARCH_MODE = 1 << 8 };
/* Lemmas wait for at most so many array entries in each direction. More are dropped. */
enum { MOST_WAITING = 1 << 20, LONGEST_IMPORT = 256 };
/* Importing undoes all decisions, so the solver has at least so many conflicts between two
 * imports. */
enum { IMPORT_INTERVAL = 100 };

static bool learning(callback *learner, int length) {
  caller *c = learner->owner;
  if (!length || length > c->longest || c->learnt.size > MOST_WAITING) return false;
  int glue = length;
  if (c->knows_layout && length > 1) {
    /* The conflict's analysis still lists the decision levels of the lemma. */
    std_vector *levels = &FIELD(std_vector, internal_of(c), INTERNAL_LEVELS);
    glue = levels->end - levels->begin - 1;
  }
  if (glue > c->worst_glue) return false;
  push(&c->learnt_glues, glue < 1 ? 1 : glue);
  return true;
}

static void learn(callback *learner, int lit) { push(&learner->owner->learnt, lit); }

EXPORTED void covey_connect_learner(caller *c) {
  static const struct {
    void *destructors[2];
    bool (*learning)(callback *, int);
    void (*learn)(callback *, int);
  } functions = {.learning = learning, .learn = learn};
  c->learner = (callback){&functions, c};
  c->connect_learner(c->solver, &c->learner);
}

EXPORTED void covey_import(caller *c, const int *lits, size_t size, const int *glues, size_t count) {
  if (c->imports.size > MOST_WAITING) return;
  for (size_t i = 0; i < size; i++) push(&c->imports, lits[i]);
  for (size_t i = 0; i < count; i++) push(&c->import_glues, glues[i]);
}

/* Writes the lemma's open literals to `open` in the solver's own numbering, and returns how many
 * they are. Returns -1 if the lemma is of no use: if it is satisfied, or names a variable that the
 * solver has eliminated. */
static int internalized(caller *c, const int *lemma, int *open) {
  void *internal = internal_of(c), *external = external_of(c);
  const int *numbers = FIELD(std_vector, external, EXTERNAL_E2I).begin;
  const unsigned char *flags = FIELD(unsigned char *, internal, INTERNAL_FLAGS);
  const signed char *values = FIELD(signed char *, internal, INTERNAL_VALS);
  int size = 0;
  for (; *lemma; lemma++) {
    if (abs(*lemma) > FIELD(int, external, EXTERNAL_MAX_VAR)) return -1;
    int lit = *lemma > 0 ? numbers[*lemma] : -numbers[-*lemma];
    if (!lit) return -1;
    int status = flags[FLAG_BYTES * (size_t)abs(lit) + FLAG_BYTES - 1] & STATUS_BITS;
    if ((status != ACTIVE && status != FIXED) || values[lit] > 0) return -1;
    bool is_needless = values[lit] < 0;
    for (int i = 0; i < size; i++) {
      if (open[i] == -lit) return -1;
      is_needless |= open[i] == lit;
    }
    if (is_needless) continue;
    if (size == LONGEST_IMPORT) return -1;
    open[size++] = lit;
  }
  return size;
}

/* Returns false if the lemma has refuted the formula. */
static bool import(caller *c, const int *lemma, int glue) {
  void *internal = internal_of(c);
  int open[LONGEST_IMPORT], size = internalized(c, lemma, open);
  c->kept += size >= 0;
  if (size == 1) c->assign_unit(internal, open[0]);
  if (size > 1) {
    /* The solver makes a clause of this vector, which is empty between conflicts. */
    std_vector *clause = &FIELD(std_vector, internal, INTERNAL_CLAUSE), own = *clause;
    *clause = (std_vector){open, open + size, open + size};
    c->new_learned_redundant_clause(internal, glue + 1);
    *clause = own;
  }
  return size != 0;
}

/* CaDiCaL asks its terminator in many places. Only in its main loop is it in search mode, above the
 * root level and not trying lucky assignments. Returns false if that loop cannot go on, because the
 * formula is refuted or every variable has a value. */
bool import_in_search(caller *c) {
  void *internal = internal_of(c);
  bool in_main_loop = FIELD(int, internal, INTERNAL_MODE) == SEARCH_MODE &&
                      FIELD(int, internal, INTERNAL_LEVEL) && !FIELD(bool, internal, INTERNAL_LUCKY);
  if (!c->imports.size || !in_main_loop) return true;
  int64_t conflicts = FIELD(int64_t, internal, INTERNAL_CONFLICTS);
  if (c->imported_at && conflicts < c->imported_at + IMPORT_INTERVAL) return true;
  c->imported_at = conflicts;
  c->backtrack(internal, 0);
  const int *lits = c->imports.items;
  bool consistent = true;
  for (size_t i = 0; consistent && i < c->import_glues.size; i++) {
    consistent = import(c, lits, c->import_glues.items[i]);
    while (*lits++) continue;
  }
  c->imports.size = c->import_glues.size = 0;
  if (!consistent || !c->propagate(internal)) {
    c->learn_empty_clause(internal);
    return false;
  }
  std_vector *trail = &FIELD(std_vector, internal, INTERNAL_TRAIL);
  return trail->end - trail->begin < FIELD(int, internal, INTERNAL_MAX_VAR);
}

void import_short_lemmas(caller *c) {
  for (size_t start = 0, end = 0; end < c->imports.size; start = ++end) {
    while (c->imports.items[end]) end++;
    if (end - start > 2) continue;
    for (size_t i = start; i <= end; i++) c->add(c->solver, c->imports.items[i]);
    c->kept++;
  }
  c->imports.size = c->import_glues.size = 0;
}
