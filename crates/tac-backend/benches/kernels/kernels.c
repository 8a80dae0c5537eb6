/* The kernels in C, statement for statement. Compile with -DKERNEL=name. */
#include <stdio.h>
#include <stdlib.h>

long fib(long n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

long fibonacci(void) { return fib(37); }

long collatz(void) {
    long steps = 0;
    for (long start = 1; start < 500000; start++)
        for (long n = start; n != 1; n = n & 1 ? 3 * n + 1 : n >> 1) steps++;
    return steps;
}

long sieve(void) {
    enum { N = 30000 };
    static long struck[N];
    long primes = 0;
    for (long round = 1; round <= 1000; round++)
        for (long i = 2; i < N; i++)
            if (struck[i] != round) {
                primes++;
                for (long j = i + i; j < N; j += i) struck[j] = round;
            }
    return primes;
}

long mix(void) {
    long a = 1, b = 2, c = 3, d = 4, e = 5, f = 6, g = 7, h = 8;
    long k = 9, l = 10, m = 11, n = 12, o = 13, p = 14, q = 15, r = 16;
    for (long i = 0; i < 10000000; i++) {
        a = a + (b ^ (h >> 1));
        b = b + (c ^ (k >> 2));
        c = c + (d ^ (l >> 3));
        d = d + (e ^ (m >> 4));
        e = e + (f ^ (n >> 5));
        f = f + (g ^ (o >> 1));
        g = g + (h ^ (p >> 2));
        h = h + (k ^ (q >> 3));
        k = k + (l ^ (r >> 4));
        l = l + (m ^ (a >> 5));
        m = m + (n ^ (b >> 1));
        n = n + (o ^ (c >> 2));
        o = o + (p ^ (d >> 3));
        p = p + (q ^ (e >> 4));
        q = q + (r ^ (f >> 5));
        r = r + (a ^ (g >> 1));
    }
    return a;
}

long matrix(void) {
    enum { N = 120 };
    double *a = calloc(N * N, 8), *c = calloc(N * N, 8);
    for (long i = 0; i < N * N; i++) a[i] = i & 7;
    for (long round = 0; round < 40; round++)
        for (long i = 0; i < N; i++)
            for (long j = 0; j < N; j++) {
                double sum = c[i * N + j];
                for (long k = 0; k < N; k++) sum += a[i * N + k] * a[k * N + j];
                c[i * N + j] = sum;
            }
    return c[N + 1];
}

long mandelbrot(void) {
    long total = 0;
    for (long row = 0; row < 600; row++)
        for (long column = 0; column < 600; column++) {
            double cr = column / 200.0 - 2.0, ci = row / 300.0 - 1.0, x = 0, y = 0;
            for (long n = 0; n < 250 && x * x + y * y <= 4.0; n++, total++) {
                double next = x * x - y * y + cr;
                y = 2.0 * x * y + ci;
                x = next;
            }
        }
    return total;
}

int main(void) { printf("%ld\n", KERNEL()); }
