// The cone of 12 µm in equal-sided cells. They are finest at the tip, which has most of the
// resistance, and grow along the wall and away from it.
tip_radius = 5;  base_radius = 300;  length = 12000;
// The cells at the tip's wall and at its rim, the pore's radius at which those of the wall have
// doubled, and their growth with the distance. These leave 0.4% in the currents at -1 and 1 V.
DefineConstant[ tip_cell = 0.35, rim_cell = 0.1, doubling = 50, spread = 0.3 ];
Include "../meshes/nanopore.geo";

// One formula, since gmsh hangs on a MathEval field that names another.
radius = Sprintf("(%g + %.12g * max(0, min(y, %g)))", tip_radius, (base_radius - tip_radius) / length, length);
to_wall = StrCat("sqrt((x - ", radius, Sprintf(")^2 + max(0, max(0 - y, y - %g))^2)", length));
to_rim = Sprintf("sqrt((x - %g)^2 + y^2)", tip_radius);
at_wall = StrCat(Sprintf("%g * (1 + (", tip_cell), radius, Sprintf(" / %g)^2)", doubling));
// The membrane needs few cells.
in_membrane = StrCat("max(0, min(x - ", radius, Sprintf(", min(y, %g - y)))", length));
Field[3] = MathEval;
Field[3].F = StrCat(
  "min(", at_wall, Sprintf(" + %g * ", spread), to_wall, ", ",
  Sprintf("%g + %g * ", rim_cell, spread), to_rim, ") + 0.3 * ", in_membrane);
Background Field = 3;
