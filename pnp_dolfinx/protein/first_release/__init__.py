"""The mesher of the first release, to the last bit.

A checkpoint of format 1 holds no mesh, so a run that began then can only go on with this one.
Nothing else may use it: it is slow, and its membrane can enter a pore. It shares `fitting` and
`lattice` with today's mesher, so a change to those must leave its nodes where they are.
"""
