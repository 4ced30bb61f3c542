/* Simulates the circuit on 64 patterns at a time, and keeps its variables in classes. Two variables
 * are in one class if they have agreed on every pattern so far, or have differed on every one. */
#include "sweeper.h"

static uint64_t next_random(sweeper *s) {
  uint64_t mixed = s->random += 0x9e3779b97f4a7c15;
  mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
  mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
  return mixed ^ mixed >> 31;
}

/* A quarter of the patterns are mostly false and a quarter mostly true, since fair coins would
 * hardly ever leave a reset line alone or set a wide AND. */
static uint64_t random_patterns(sweeper *s) {
  const uint64_t every_fourth = 0x1111111111111111;
  uint64_t rare = next_random(s) & next_random(s) & next_random(s);
  uint64_t fair = next_random(s);
  return (fair & every_fourth * 3) | (rare & every_fourth * 4) | (~rare & every_fourth * 8);
}

/* The literal of the gate whose clauses are shorter in total. */
static int cheaper_literal(const sweeper *s, int gate) {
  int balance = 0;
  for (int i = s->begins[gate]; i < s->ends[gate]; i++) {
    int size = 0, sign = 0;
    for (const int *p = s->formula + s->members[i]; *p; p++, size++)
      if (abs(*p) == gate) sign = *p < 0 ? -1 : 1;
    balance += sign * size;
  }
  return balance > 0 ? -gate : gate;
}

/* A literal of a gate is true exactly where one of its clauses forces it. For each gate, the
 * program has that literal, the number of those clauses, and the other literals of each, ended by
 * 0. */
void compile_program(sweeper *s) {
  vector *program = &s->program;
  program->size = 0;
  for (size_t place = 0; place < s->order.size; place++) {
    int gate = s->order.items[place];
    if (!is_gate(s, gate)) continue;
    int output = cheaper_literal(s, gate);
    push(program, output);
    size_t count = program->size;
    push(program, 0);
    for (int i = s->begins[gate]; i < s->ends[gate]; i++) {
      const int *clause = s->formula + s->members[i], *own = clause;
      while (abs(*own) != gate) own++;
      if (*own != output) continue;
      for (const int *p = clause; *p; p++)
        if (p != own) push(program, representative(s, *p));
      push(program, 0);
      program->items[count]++;
    }
  }
  s->work += 4 * program->size;
}

static void run_program(sweeper *s) {
  const int *p = s->program.items, *end = p + s->program.size;
  while (p != end) {
    int output = *p++;
    uint64_t forced = 0;
    for (int clauses = *p++; clauses; clauses--) {
      uint64_t satisfied = 0;
      for (int lit; (lit = *p++);) satisfied |= s->words[abs(lit)] ^ -(uint64_t)(lit < 0);
      forced |= ~satisfied;
    }
    s->words[abs(output)] = output < 0 ? ~forced : forced;
  }
  s->work += s->program.size / 2;
}

static uint64_t normal_word(const sweeper *s, int variable) {
  return s->words[variable] ^ -(uint64_t)s->inverted[variable];
}

/* The first variable that has left the class of `head` with the same values as this one. */
static int new_head(sweeper *s, int head, int variable) {
  uint64_t word = normal_word(s, variable);
  size_t place = ((word ^ word >> 32) + head) * 0x9e3779b97f4a7c15 >> 32;
  for (;; place++) {
    struct slot *slot = s->slots + (place &= s->slot_mask);
    if (!slot->variable) {
      *slot = (struct slot){head, variable};
      push(&s->slots_used, place);
    }
    if (slot->head == head && normal_word(s, slot->variable) == word) return slot->variable;
  }
}

static void refine_classes(sweeper *s) {
  for (size_t place = 0; place < s->order.size; place++) {
    int variable = s->order.items[place], head = s->head[variable];
    if (!s->simulations) s->inverted[variable] = s->words[variable] & 1;
    if (head == variable || s->equal[variable] != variable) continue;
    if (s->needed[head] && normal_word(s, head) == normal_word(s, variable)) continue;
    s->head[variable] = new_head(s, head, variable);
    s->verdicts[variable] = UNTRIED;
  }
  s->work += s->order.size + 4 * s->slots_used.size;
  while (s->slots_used.size) s->slots[pop(&s->slots_used)].variable = 0;
}

/* Keeps the inputs that the solver has set as the next pattern. They also go into the patterns
 * after it, so that later counterexamples start from a state that chance would not reach. */
void note_counterexample(sweeper *s) {
  uint64_t later = ~(uint64_t)0 << s->pattern_count++;
  for (size_t i = 0; i < s->solver.trail.size; i++) {
    int lit = s->solver.trail.items[i], input = abs(lit);
    if (is_gate(s, input)) continue;
    s->assigned[input] |= later;
    s->patterns[input] = (s->patterns[input] & ~later) | (lit > 0 ? later : 0);
  }
}

/* Simulates the counterexamples that have been noted, with random values for all other inputs. */
void simulate(sweeper *s) {
  for (size_t place = 0; place < s->order.size; place++) {
    int input = s->order.items[place];
    if (s->depths[input]) break; /* The inputs come first. */
    s->words[input] = s->patterns[input] | (random_patterns(s) & ~s->assigned[input]);
    s->patterns[input] = s->assigned[input] = 0;
  }
  s->words[s->truth] = ~(uint64_t)0;
  run_program(s);
  refine_classes(s);
  s->simulations++;
  s->pattern_count = 0;
  s->work_at_simulation = s->work;
}
