/* A bounded model checker through IPASIR: can a circuit's first output become true?

     cc examples/bmc.c -o bmc $(covey ipasir)
     ./bmc examples/counter.aag 20

   It reads ASCII AIGER whose latches start at 0. Each step adds one more copy of the circuit, and
   asks under an assumption, so that the solver keeps all that it has learnt. */

#include <ipasir.h>
#include <stdio.h>
#include <stdlib.h>

static FILE *file;
static int variables;

static int number(void) {
    int value;
    if (fscanf(file, "%d", &value) == 1 && value >= 0)
        return value;
    fputs("this is not an ASCII AIGER file\n", stderr);
    exit(1);
}

static int *numbers(int count) {
    int *values = calloc(count + 1, sizeof *values);
    for (int i = 0; i < count; i++)
        values[i] = number();
    return values;
}

/* The solver's literal for one of AIGER's, in which 0 is false and the lowest bit is the sign. */
static int at(int step, int literal) {
    int variable = 1 + step * (variables + 1) + literal / 2;
    return literal % 2 ? -variable : variable;
}

/* Adds a clause of up to three literals. A 0 stands for no literal. */
static void add(void *solver, int first, int second, int third) {
    ipasir_add(solver, first);
    if (second)
        ipasir_add(solver, second);
    if (third)
        ipasir_add(solver, third);
    ipasir_add(solver, 0);
}

int main(int count, char **arguments) {
    if (count != 3 || !(file = fopen(arguments[1], "r")) || fscanf(file, "aag") == EOF) {
        fputs("usage: bmc CIRCUIT.aag STEPS\n", stderr);
        return 2;
    }
    variables = number();
    int inputs = number(), latches = number(), outputs = number(), gates = number();
    int *input = numbers(inputs), *latch = numbers(2 * latches);
    int *output = numbers(outputs), *gate = numbers(3 * gates);

    void *solver = ipasir_init();
    int step = 0, steps = atoi(arguments[2]);
    for (; step <= steps; step++) {
        add(solver, -at(step, 0), 0, 0);
        for (int *each = latch; each < latch + 2 * latches; each += 2) {
            int now = at(step, each[0]), next = step ? at(step - 1, each[1]) : at(0, 0);
            add(solver, -now, next, 0);
            add(solver, now, -next, 0);
        }
        for (int *each = gate; each < gate + 3 * gates; each += 3) {
            int both = at(step, each[0]), left = at(step, each[1]), right = at(step, each[2]);
            add(solver, -both, left, 0);
            add(solver, -both, right, 0);
            add(solver, both, -left, -right);
        }
        ipasir_assume(solver, at(step, output[0]));
        if (ipasir_solve(solver) == 10)
            break;
    }
    if (step > steps) {
        printf("the output stays false for %d steps\n", steps);
    } else {
        printf("the output is true at step %d, with these inputs:", step);
        for (int earlier = 0; earlier <= step; earlier++) {
            putchar(' ');
            for (int i = 0; i < inputs; i++)
                putchar(ipasir_val(solver, at(earlier, input[i])) > 0 ? '1' : '0');
        }
        putchar('\n');
    }
    ipasir_release(solver);
    return 0;
}
