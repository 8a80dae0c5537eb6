# Floats in memory: adds the square of a matrix to another, 40 times.
const N = 120
        float sum, left, right
        a = alloc(N * N)
        c = alloc(N * N)
        i = 0
fill:   a[i] = float(i & 7)
        i = i + 1
        if i < N * N goto fill
        round = 0
again:  i = 0
rows:   j = 0
        row = i * N
cells:  sum = c[row + j]
        k = 0
dot:    left = a[row + k]
        right = a[k * N + j]
        sum = sum + left * right
        k = k + 1
        if k < N goto dot
        c[row + j] = sum
        j = j + 1
        if j < N goto cells
        i = i + 1
        if i < N goto rows
        round = round + 1
        if round < 40 goto again
        sum = c[N + 1]
        print int(sum)
