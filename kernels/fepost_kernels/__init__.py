"""The compiled loops of fepost. They work on plain arrays, know no jobs, and are not public.

A kernel is a compiled function that Python calls. It calls helpers, which are compiled too and
never allocate memory: Python or the kernel hands them their work arrays. `jit` has the decorators
for both, and `threads` runs a kernel on slices of the points.

The compiler may fuse a product and a sum into one instruction. Regrouping an expression can
therefore change the last digits of a result.
"""
