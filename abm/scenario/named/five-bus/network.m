function mpc = five_bus
% The five-bus test case of AMES (Sun and Tesfatsion 2007), at its peak hour. It has no resistance, so no losses.
% Ours: the voltages, their limits, and the reactive limits. units.csv replaces the machines' ratings and costs.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0      0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 448.62 0 0 0 1 1 0 230 1 1.1 0.9;
    3 2 384.53 0 0 0 1 1 0 230 1 1.1 0.9;
    4 2 320.44 0 0 0 1 1 0 230 1 1.1 0.9;
    5 2 0      0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 999 -999 1 100 1 210 0;
    3 0 0 999 -999 1 100 1 520 0;
    4 0 0 999 -999 1 100 1 200 0;
    5 0 0 999 -999 1 100 1 600 0;
];
mpc.branch = [
    1 2 0 0.0281 0 250 0 0 0 0 1 -360 360;
    1 4 0 0.0304 0 150 0 0 0 0 1 -360 360;
    1 5 0 0.0064 0 400 0 0 0 0 1 -360 360;
    2 3 0 0.0108 0 350 0 0 0 0 1 -360 360;
    3 4 0 0.0297 0 240 0 0 0 0 1 -360 360;
    4 5 0 0.0297 0 240 0 0 0 0 1 -360 360;
];
