// A cone of 12 µm between two baths, meshed by hand. Inside it is a mapped grid of stretched cells,
// finest at the wall and at the tip. Axisymmetric, in nanometres, and without a membrane.
tip = 5;  base = 300;  length = 12000;  bath = 30000;
radii[] = {0, bath, bath, tip, base, bath, bath, 0, 0, 0};
heights[] = {-bath, -bath, 0, 0, length, length, length + bath, length + bath, length, 0};
For i In {1:10}
  Point(i) = {radii[i - 1], heights[i - 1], 0};
EndFor
For i In {1:10}
  Line(i) = {i, i % 10 + 1};
EndFor
Line(11) = {4, 10};  Line(12) = {5, 9};  // across the mouths
Curve Loop(1) = {1:3, 11, 10};    Plane Surface(1) = {1};
Curve Loop(2) = {4, 12, 9, -11};  Plane Surface(2) = {2};
Curve Loop(3) = {5:8, -12};       Plane Surface(3) = {3};
Transfinite Curve{4, -9} = 120 Using Progression 1.07;
Transfinite Curve{11} = 20 Using Progression 1.15;
Transfinite Curve{12} = 20 Using Progression 1.45;
Transfinite Surface{2};

Physical Surface("water") = {1:3};
Physical Curve("bottom") = {1};
Physical Curve("top") = {7};
Physical Curve("wall") = {4};

// In the baths, cells grow with the distance from the nearer rim.
Field[1] = Distance;  Field[1].PointsList = {4};
Field[2] = Distance;  Field[2].PointsList = {5};
Field[3] = MathEval;  Field[3].F = "min(0.2 + 0.3 * F1, 1 + 0.3 * F2)";
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
