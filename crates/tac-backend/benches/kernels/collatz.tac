# Unpredictable branches: the steps that every number below 500,000 takes to reach 1.
        steps = 0
        start = 1
next:   n = start
step:   if n == 1 goto done
        steps = steps + 1
        if n & 1 goto odd
        n = n >> 1
        goto step
odd:    n = 3 * n + 1
        goto step
done:   start = start + 1
        if start < 500000 goto next
        print steps
