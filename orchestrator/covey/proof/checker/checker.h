/* A DRAT checker, which also yields LRAT and an unsatisfiable core, and checks LRAT. DSR and LSR
 * are the same two formats with witnesses, which witness.c explains.
 *
 * The formula's clauses and then the proof's steps are applied until unit propagation finds a
 * conflict (forward.c). Then the steps are undone from the last, and only the lemmas that the
 * conflict rests on are checked (backward.c). The clauses that those checks have used are the
 * "core". Propagation prefers them, so that few others join them. The reasons that each check
 * uses become the hints of an LRAT proof (lrat.c).
 *
 * That shows the formula UNSAT, but a wrong lemma outside the core goes unnoticed, and the core
 * depends on the order of propagation. So to judge the proof itself, every lemma is checked before
 * it is added (strict.c). An LRAT proof is checked by following its hints (hints.c).
 *
 * A lemma is RUP if assuming its negation makes unit propagation find a conflict. It is RAT if
 * its resolvent with every "partner" is RUP. The partners are the clauses that contain the
 * negation of its pivot, which is its first literal. A literal is "fixed" if propagation sets it
 * without any assumption.
 *
 * Going backward with the core first is drat-trim's idea. LRAT is from L. Cruz-Filipe et al.,
 * "Efficient Certified RAT Verification", arXiv:1612.02353.
 *
 * Several checkers can share out the lemmas of a proof. That is sound only if they all hold the same
 * clauses at every step, so what a checker holds must depend on the proof alone: never on the order
 * of its watches, and never on the outcome of a check.
 */
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))
#define PAGE_BITS 16
#define PAGE_ENTRIES (1 << PAGE_BITS)
#define PAGE_COUNT (1 << (31 - PAGE_BITS))
#define SIZE_BITS 26
#define NO_LITERAL UINT32_MAX
/* A witness may map a literal to this constant. Its negation stands for false. */
#define TRUE_LITERAL (UINT32_MAX - 2)
#define NO_CLAUSE 0

#define VECTOR(type) \
  struct {           \
    type *items;     \
    size_t size;     \
    size_t capacity; \
  }

/* What the exported functions return. OPEN means "not decided yet". binding.py has a copy. */
enum { OPEN, HOLDS, FAILS, OUT_OF_MEMORY, OUT_OF_ORDER };

/* Propagation prefers the clauses of an earlier tier. Lemmas come before the formula's own clauses,
 * since a solver that has simplified the formula no longer uses most of those. */
typedef enum { CORE, OTHER_LEMMAS, OTHER_INPUTS, TIERS } tier;

typedef uint32_t lit; /* A literal is twice the variable's index, plus one if it is negative. */
typedef uint32_t ref; /* A reference is a clause's offset in the arena, in words. */
typedef VECTOR(uint32_t) words;

typedef struct {
  lit blocker; /* While this literal of the clause is true, the clause need not be read. */
  ref clause;
} watch;

typedef VECTOR(watch) watches;

typedef struct {
  uint32_t size : SIZE_BITS;
  uint32_t active : 1; /* The clause is present at the current step of the proof. */
  uint32_t core : 1; /* A check has used the clause. */
  uint32_t input : 1; /* The clause belongs to the formula, and is no lemma. */
  uint32_t repeats : 1; /* The formula has written the clause with some literal twice. */
  uint32_t witnessed : 1; /* The clause's witness follows it in the arena. */
  uint32_t listed : 1; /* This is a temporary flag of `collect_changed`. */
  lit pivot; /* This literal was written first. Watching reorders `lits`. */
  union {
    ref next_in_bucket; /* This is in use while steps are applied. */
    uint32_t id; /* This is in use while LRAT is written or checked. */
  };
  union {
    uint32_t hash; /* This is in use while steps are applied. */
    /* While LRAT is written, this counts the hints to come that name the clause. */
    uint32_t uses_left;
  };
  lit lits[]; /* The literals are all different, and the first two are watched. */
} clause;

typedef struct {
  int name; /* This is the variable's number in DIMACS. */
  ref reason; /* This clause has set the variable. It is NO_CLAUSE after an assumption. */
  ref unit; /* If the variable is fixed, this unit clause says so, and hints can name it. */
  bool seen; /* The conflict that is being analysed depends on the variable. */
  bool mapped; /* The current substitution gives the variable's literals an image. */
} variable;

typedef struct {
  watches watching[TIERS]; /* Each tier has a list of the clauses that watch the literal. */
  words occurrences; /* These clauses contain the literal. RAT checks find their partners here. */
  lit image; /* If its variable is mapped, the current substitution takes the literal to this. */
  bool marked; /* Whoever sets this temporary flag clears it again. */
} literal;

typedef struct {
  /* Python reads these five fields, so they must agree with `_State` in binding.py. */
  int64_t lemmas; /* This is the number of the current lemma, counted from 1. */
  int64_t steps_left; /* This is the size of `steps`. */
  int64_t witnesses; /* This counts the lemmas that have had a witness. */
  uint64_t history; /* This is a hash of every addition and deletion that has taken effect. */
  VECTOR(uint8_t) out; /* This is the latest piece of LRAT. */

  jmp_buf out_of_memory;
  /* Each DIMACS variable has its index plus one here, or 0 if it is new. */
  uint32_t *pages[PAGE_COUNT];
  VECTOR(variable) variables;
  VECTOR(literal) literals;
  words arena; /* All clauses lie here, one after the other, and none is ever removed. */
  words inputs; /* These are the formula's clauses, in order. */
  words scratch; /* This has the clause that was read last, or in lrat.c the ids to delete. */

  /* propagate.c */
  VECTOR(int8_t) values; /* A literal is 1 if true, -1 if false, and 0 if unassigned. */
  words trail; /* These are the true literals, in the order of their assignment. */
  /* This many literals of the trail have had each tier's watches visited. */
  size_t propagated[TIERS];

  /* forward.c and strict.c */
  words buckets; /* Deletions find their clauses in this hash table of the active ones. */
  size_t hashed; /* The table holds this many clauses. */
  words rehashed; /* This holds the table's clauses while the table grows. */
  words steps; /* An addition is its clause. A deletion is its clause and then NO_CLAUSE. */
  ref conflict; /* The fixed literals falsify this clause, once there is such a clause. */
  bool listing; /* While this is set, additions keep the occurrence lists up to date. */
  int turns; /* Unless this is 0, one lemma in so many is checked before it is added. */
  int turn; /* That is the lemma whose number, divided by `turns`, leaves this remainder. */

  /* backward.c and lrat.c */
  bool recording; /* LRAT is wanted. */
  words record; /* This has the lines of LRAT, last line first, as backward.c explains. */
  words fixed_seen; /* The current line uses these literals of fixed variables. */
  /* Each partner of a RAT lemma has its clause in the low half, and its rank in the high. */
  VECTOR(uint64_t) partners;
  uint32_t last_id; /* This id was the last to be given to a clause. */
  bool all_in_core; /* A lemma with a witness has put every earlier clause in the core. */

  /* witness.c */
  words mapped; /* This has a literal of each variable that the current substitution maps. */
  words changed; /* The substitution changes these clauses. */
  words image; /* The literals of an image or a witness wait here until they are stored. */

  /* hints.c */
  words ids; /* These are the ids so far, in rising order. */
  words id_clauses; /* This has the clause of each of those ids. */
} checker;

/* Makes the enclosing function return OUT_OF_MEMORY if an allocation fails later in its call.
 * Every exported function that may allocate begins with this. */
#define RETURN_IF_MEMORY_RUNS_OUT(c)  \
  do {                                \
    if (setjmp((c)->out_of_memory)) { \
      return OUT_OF_MEMORY;           \
    }                                 \
  } while (0)

/* The vector macros evaluate `v` several times, so it must have no side effects. */

/* Makes room for `more` items behind the last. The items may move. */
#define RESERVE(c, v, more)                                                       \
  do {                                                                            \
    size_t needed_ = (v).size + (more);                                           \
    if (needed_ > (v).capacity) {                                                 \
      (v).items = grown(c, (v).items, &(v).capacity, needed_, sizeof *(v).items); \
    }                                                                             \
  } while (0)

/* Appends an item. The items may move. */
#define PUSH(c, v, item)          \
  do {                            \
    RESERVE(c, v, 1);             \
    (v).items[(v).size] = (item); \
    (v).size++;                   \
  } while (0)

/* Removes the item at `index`, by putting the last item in its place. */
#define REMOVE_AT(v, index)                 \
  do {                                      \
    (v).size--;                             \
    (v).items[index] = (v).items[(v).size]; \
  } while (0)

/* Loops with `item` pointing at each item in turn. The body must not make the vector grow. */
#define EACH(type, item, v) for (type *item = (v).items; item != (v).items + (v).size; item++)

/* Removes the last word of a vector that is not empty, and returns it. */
static inline uint32_t pop(words *vector) {
  vector->size--;
  return vector->items[vector->size];
}

/* The literal of the same variable with the other sign. */
static inline lit negation(lit l) {
  return l ^ 1;
}

/* The clause at `r`. The pointer is valid until the next call of `store_clause`. */
static inline clause *clause_at(checker *c, ref r) {
  return (clause *)(c->arena.items + r);
}

/* The witness of a lemma that has one. */
static inline clause *witness_of(checker *c, ref lemma) {
  clause *k = clause_at(c, lemma);
  return (clause *)(k->lits + k->size);
}

/* The record of the literal's variable. It may move when `read_literals` meets a new variable. */
static inline variable *variable_of(checker *c, lit l) {
  return c->variables.items + l / 2;
}

/* The record of the literal. It may move when `read_literals` meets a new variable. */
static inline literal *literal_at(checker *c, lit l) {
  return c->literals.items + l;
}

/* Whether the literal is assigned, and true. */
static inline bool is_true(checker *c, lit l) {
  return c->values.items[l] > 0;
}

/* Whether the literal is assigned, and false. */
static inline bool is_false(checker *c, lit l) {
  return c->values.items[l] < 0;
}

/* Makes an unassigned literal true. The trail always has room for every variable. */
static inline void assign(checker *c, lit l, ref reason) {
  c->values.items[l] = 1;
  c->values.items[negation(l)] = -1;
  variable_of(c, l)->reason = reason;
  c->trail.items[c->trail.size] = l;
  c->trail.size++;
}

/* The contract of each function stands above its definition. */

/* store.c */
void *grown(checker *c, void *items, size_t *capacity, size_t needed, size_t width);
void set_marks(checker *c, const lit *lits, size_t size, bool marked);
lit import_literal(checker *c, int dimacs);
void read_literals(checker *c, const int *next, const int *end, bool *repeats);
const int *skip_list(const int *next);
ref store_clause(checker *c, const lit *lits, size_t size);
void list_occurrences(checker *c, ref r);

/* propagate.c */
void attach(checker *c, ref r);
ref propagate(checker *c);
void backtrack(checker *c, size_t trail_size);
bool is_reason(checker *c, ref r);
bool assume_negation(checker *c, const clause *k, lit except);

/* witness.c */
ref store_lemma(checker *c, const int *line, bool witnessed);
bool set_substitution(checker *c, ref lemma);
void collect_changed(checker *c, ref lemma);
ref store_image(checker *c, ref r);

/* forward.c */
ref find_clause(checker *c, const words *lits);

/* strict.c */
bool check_before_adding(checker *c, ref r);
