// gmsh -2 hydrocoin.geo && gzip -n hydrocoin.msh
SetFactory("OpenCASCADE");
xs[] = {0, 400, 800, 1200, 1600, 1600, 1500, 1000, 0};
ys[] = {150, 100, 150, 100, 150, -1000, -1000, -1000, -1000};
For i In {0:8}
  Point(i + 1) = {xs[i], ys[i], 0};
EndFor
For i In {1:9}
  Line(i) = {i, i % 9 + 1};
EndFor
Curve Loop(1) = {1:9};
Plane Surface(1) = {1};
Line(10) = {2, 7};
Line(11) = {4, 8};
BooleanFragments{ Surface{1}; Delete; }{ Curve{10, 11}; Delete; }
Physical Surface("rock") = Surface{:};
Physical Curve("ground") = Curve In BoundingBox{-1, 99, -1, 1601, 151, 1};
Physical Curve("zones") = {Curve In BoundingBox{399, -1001, -1, 1501, 101, 1}};
Physical Curve("zones") -= {Curve In BoundingBox{-1, -1001, -1, 1601, -999, 1}};
Mesh.MeshSizeMax = 45;
Mesh.MeshSizeFromPoints = 0;
