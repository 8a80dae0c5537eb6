# Floats in registers: the iterations for a picture of 600 by 600 points.
        total = 0
        row = 0
rows:   column = 0
        ci = row / 300.0 - 1.0
points: cr = column / 200.0 - 2.0
        x = 0.0
        y = 0.0
        n = 0
step:   xx = x * x
        yy = y * y
        if xx + yy > 4.0 goto out
        y = 2.0 * x * y + ci
        x = xx - yy + cr
        total = total + 1
        n = n + 1
        if n < 250 goto step
out:    column = column + 1
        if column < 600 goto points
        row = row + 1
        if row < 600 goto rows
        print total
