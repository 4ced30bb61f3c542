/* Runs a straight-line program on blocks of assignments, with one bit of a register for each.
 *
 * The inner inputs vary within a block. The outer ones are the bits of the block's number. An
 * instruction's level is the lowest of those bits that its result depends on, and the program is
 * sorted by falling level. So after a change of the lowest few bits, only its end is run again.
 */
#include "../../native/vectors.h"

#define REGISTER_BYTES 256

/* program.py has the same numbers. AND_XOR is (a & b) ^ c. REQUIRE is a & b, where b is the result
 * of the REQUIRE before it, and ends the block if no assignment is left. */
enum { XOR, AND_XOR, OUTER, REQUIRE };

typedef struct {
  int kind, level, out, a, b, c; /* `out`, `a`, `b` and `c` are registers. */
  int not_a, not_b; /* -1 negates the operand, and 0 leaves it. */
} instruction;

typedef struct {
  /* library.py mirrors these fields. */
  const instruction *program;
  const int *starts; /* Each level has its first instruction, or else the first of a lower level. */
  void *registers;
  int length, level; /* `level` is the highest that is out of date. */
  uint64_t block, end;
  int64_t work; /* This counts the instructions that have been run. */
} machine;

#define EACH for (size_t k = 0; k < sizeof *r / sizeof **r; k++)
/* Defines a function that tries blocks until `end` or until so much `work`. It returns true if the
 * present block has an assignment that meets every requirement. */
#define DEFINE_RUN(name, bytes, attributes) \
  attributes static bool name(machine *m, int64_t work) { \
    typedef int64_t word __attribute__((vector_size(bytes))); \
    word(*r)[REGISTER_BYTES / bytes] = m->registers; \
    const instruction *last = m->program + m->length; \
    while (m->block < m->end && m->work < work) { \
      const instruction *first = m->program + m->starts[m->level], *i = first; \
      for (; i != last; i++) { \
        word *out = r[i->out], *a = r[i->a], *b = r[i->b], *c = r[i->c]; \
        int64_t not_a = i->not_a, not_b = i->not_b, left = 0; \
        if (i->kind == XOR) { \
          _Pragma("GCC unroll 16") EACH out[k] = a[k] ^ b[k] ^ c[k]; \
        } else if (i->kind == AND_XOR) { \
          _Pragma("GCC unroll 16") EACH out[k] = ((a[k] ^ not_a) & (b[k] ^ not_b)) ^ c[k]; \
        } else if (i->kind == OUTER) { \
          memset(out, -(int)(m->block >> i->level & 1), REGISTER_BYTES); \
        } else { \
          word any = {0}; \
          _Pragma("GCC unroll 16") EACH any |= out[k] = (a[k] ^ not_a) & b[k]; \
          for (int k = 0; k < bytes / 8; k++) left |= any[k]; \
          if (!left) break; \
        } \
      } \
      m->work += i - first + 4; \
      if (i == last) return true; \
      /* The same requirement would fail in all blocks that differ only in lower bits. */ \
      m->block = (m->block | (((uint64_t)1 << i->level) - 1)) + 1; \
      m->level = __builtin_ctzll(m->block); \
    } \
    return false; \
  }

DEFINE_RUN(run_128, 16, )

#if defined(__x86_64__)
#include <cpuid.h>

DEFINE_RUN(run_256, 32, __attribute__((target("avx2"))))
DEFINE_RUN(run_512, 64, __attribute__((target("avx512f"))))

/* The bits of the widest vectors that both the CPU and the operating system support. */
EXPORTED int covey_vector_bits(void) {
  unsigned a, b, c, d, saved;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE)) return 128;
  __asm__("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 128;
  if ((b & bit_AVX512F) && (saved & 0xe6) == 0xe6) return 512;
  return (b & bit_AVX2) && (saved & 6) == 6 ? 256 : 128;
}
#else
#define run_256 run_128
#define run_512 run_128
EXPORTED int covey_vector_bits(void) { return 128; }
#endif

EXPORTED bool covey_try(machine *m, int64_t work, int bits) {
  return (bits == 512 ? run_512 : bits == 256 ? run_256 : run_128)(m, m->work + work);
}
