// A cylindrical pore through a membrane between two baths, in 3D and in nanometres.
SetFactory("OpenCASCADE");
DefineConstant[ wall_cell = 1.0 ];
radius = 3;  half = 5;  side = 15;  depth = 20;

Box(1) = {-side, -side, -depth, 2 * side, 2 * side, 2 * depth};
Box(2) = {-side, -side, -half, 2 * side, 2 * side, 2 * half};
Cylinder(3) = {0, 0, -half, 0, 0, 2 * half, radius};
BooleanDifference(4) = { Volume{2}; Delete; }{ Volume{3}; Delete; };
BooleanFragments{ Volume{1}; Delete; }{ Volume{4}; Delete; }

e = 0.01;
membrane[] = Volume In BoundingBox{-side - e, -side - e, -half - e, side + e, side + e, half + e};
water[] = Volume{:};
water[] -= membrane[];
wall[] = Surface In BoundingBox{-radius - e, -radius - e, -half - e, radius + e, radius + e, half + e};
Physical Volume("water") = {water[]};
Physical Volume("membrane") = {membrane[]};
Physical Surface("wall") = {wall[]};
Physical Surface("top") = Surface In BoundingBox{-side - e, -side - e, depth - e, side + e, side + e, depth + e};
Physical Surface("bottom") = Surface In BoundingBox{-side - e, -side - e, -depth - e, side + e, side + e, -depth + e};

Field[1] = Distance;
Field[1].SurfacesList = {wall[]};
Field[1].Sampling = 60;
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (1 + 0.35 * F1)", wall_cell);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
