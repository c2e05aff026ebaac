[Version] 2.0
# GHz S RI R 50
[Number of Ports] 3
[Number of Frequencies] 3
[Reference] 50 50
75
[Matrix Format] Lower
[Mixed-Mode Order] D1,2 C1,2 S3
[Network Data]
1.0 0.1 0
0.2 0.3 0.4 0.5
0.6 0.7 0.8 0.9 0.15 0.25
1.5 0 0.01
0.3 0.3 0.5 0.5
0.7 0.7 0.9 0.9 0.25 0.25
2.0 -0.001 0
0.4 0.3 0.6 0.5
0.8 0.7 0.1 0.9 0.35 0.25
[End]
