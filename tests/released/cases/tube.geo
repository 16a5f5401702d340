// A tube of water in a solid. Its cells are prescribed, so every gmsh makes the same ones.
DefineConstant[ rows = 4 ];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 4, 0}; Point(5) = {1, 4, 0}; Point(6) = {2, 4, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 5}; Line(4) = {5, 6};
Line(5) = {1, 4}; Line(6) = {2, 5}; Line(7) = {3, 6};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6}; Plane Surface(2) = {2};
Transfinite Curve{1, 3} = 3; Transfinite Curve{2, 4} = 2; Transfinite Curve{5:7} = rows + 1;
Transfinite Surface{1, 2};
Physical Surface("water") = {1}; Physical Surface("solid") = {2};
Physical Curve("bottom") = {1}; Physical Curve("top") = {3}; Physical Curve("wall") = {6};
