// From any sums, a row comes in cycle 0. If it ends a pass, its neurons are issued from cycle 1 on.
// The test gives the lanes' registers side by side as `sums`.
localparam SIZE = $bits(sums) / LANES;
wire first = row_payload_first, empty = row_payload_empty, ends = row_valid && row_payload_last;
reg [3:0] cycle = 0;
reg ended = 0;

always @(posedge clk) {cycle, ended} <= {cycle + 4'd1, cycle ? ended : ends};

always @* begin
  // Only a recurrent layer has a second list, and passes end a cycle for each lane apart.
  if (row_valid && empty) assume (first || RECURRENT);
  if (ended && cycle < LANES) assume (!ends);
  if (ended && cycle <= LANES) assert (issue);
end

for (genvar lane = 0; lane < LANES; lane++) begin
  wire signed [BITS - 1:0] weight = weights[BITS * lane +: BITS];
  wire signed [SIZE - 1:0] sum = sums[SIZE * lane +: SIZE], zero = 0;
  reg signed [SIZE - 1:0] total;
  always @(posedge clk)
    if (cycle == 0) total <= row_valid ? (first ? zero : sum) + (empty ? zero : weight) : sum;
  always @* begin
    if (cycle == 1) assert (sum == total);
    if (ended && cycle == 2 + lane) assert ($signed(queued0) == total);
  end
end
