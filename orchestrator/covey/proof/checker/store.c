/* Memory, variables and clauses. */
#include "checker.h"

/* New room is zeroed, except for words: the large vectors would touch pages that they never use. */
void *grown(checker *c, void *items, size_t *capacity, size_t needed, size_t width) {
  size_t wanted = needed + needed / 2 + 2;
  char *moved = realloc(items, wanted * width);
  if (!moved) longjmp(c->out_of_memory, 1);
  if (width != sizeof(uint32_t)) memset(moved + *capacity * width, 0, (wanted - *capacity) * width);
  *capacity = wanted;
  return moved;
}

/* A proof may name any variable, so memory follows those that occur. */
static lit import(checker *c, int signed_name) {
  int name = abs(signed_name);
  uint32_t **page = c->pages + (name >> PAGE_BITS);
  if (!*page && !(*page = calloc(1 << PAGE_BITS, sizeof **page))) longjmp(c->out_of_memory, 1);
  uint32_t *place = *page + name % (1 << PAGE_BITS);
  if (!*place) {
    RESERVE(c, c->literals, 2), RESERVE(c, c->values, 2);
    RESERVE(c, c->trail, c->variables.size + 1 - c->trail.size);
    PUSH(c, c->variables, (variable){.name = name});
    c->literals.size += 2, c->values.size += 2;
    *place = c->variables.size;
  }
  return 2 * (*place - 1) + (signed_name < 0);
}

/* Puts the literals up to the next 0 in `scratch`, each once, and returns what follows the 0. */
const int *take_literals(checker *c, const int *next, bool *repeats) {
  c->scratch.size = *repeats = 0;
  for (; *next; next++) {
    lit l = import(c, *next);
    if (c->literals.items[l].marked) *repeats = true;
    else c->literals.items[l].marked = true, PUSH(c, c->scratch, l);
  }
  EACH(lit, l, c->scratch) c->literals.items[*l].marked = false;
  return next + 1;
}

/* This may move every clause. */
ref store(checker *c, const lit *lits, size_t size) {
  size_t place = c->arena.size + !c->arena.size, end = place + sizeof(clause) / sizeof(lit) + size;
  if (end > UINT32_MAX || size >> 28) longjmp(c->out_of_memory, 1);
  RESERVE(c, c->arena, end - c->arena.size);
  c->arena.size = end;
  *at(c, place) = (clause){.size = size, .pivot = size ? lits[0] : 0};
  if (size) memcpy(at(c, place)->lits, lits, size * sizeof *lits);
  return place;
}

void list_occurrences(checker *c, ref r) {
  clause *k = at(c, r);
  for (unsigned i = 0; i < k->size; i++) PUSH(c, c->literals.items[k->lits[i]].occurrences, r);
}

EXPORTED checker *checker_new(bool recording, int turn, int turns) {
  checker *c = calloc(1, sizeof *c);
  if (c) c->recording = recording, c->turn = turn, c->turns = turns;
  return c;
}

EXPORTED void checker_free(checker *c) {
  EACH(literal, l, c->literals)
    free(l->watching[0].items), free(l->watching[1].items), free(l->occurrences.items);
  for (size_t i = 0; i < sizeof c->pages / sizeof *c->pages; i++) free(c->pages[i]);
  void *all[] = {c->out.items,   c->variables.items, c->literals.items, c->values.items,
                 c->arena.items, c->table.items,     c->trail.items,    c->scratch.items,
                 c->roots.items, c->inputs.items,    c->steps.items,    c->record.items,
                 c->numbered.items, c->numbers.items, c->partners.items, c};
  for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i]);
}
