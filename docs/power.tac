# x to the power n, by repeated squaring.
func main(x, n)
    r = 1
    b = x
loop:
    bit = n & 1
    ifFalse bit goto square
    t = r * b
    r = t
square:
    b = b * b
    n = n >> 1
    if n > 0 goto loop
    print x, r
end
