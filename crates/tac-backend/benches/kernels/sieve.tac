# Loads and stores: the primes below 30,000, a thousand times over.
const N = 30000
array struck[N]

        primes = 0
        round = 1
again:  i = 2
test:   if struck[i] == round goto skip
        primes = primes + 1
        j = i + i
        if j >= N goto skip
strike: struck[j] = round
        j = j + i
        if j < N goto strike
skip:   i = i + 1
        if i < N goto test
        round = round + 1
        if round <= 1000 goto again
        print primes
