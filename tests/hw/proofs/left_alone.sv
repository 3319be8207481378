// From any state between slots: in a gesture whose word for a motor is 0, that motor gets the same
// position each time that it is served, at any speed, and a two-site hand is then not driven.
reg [1:0] served = 0;
reg [15:0] first;
reg was_busy = 0;

always @(posedge clk) begin
  was_busy <= busy;
  if (was_busy && !busy) begin
    served <= served + 1;
    first <= position;
    if (served) assert (position == first && !(TWO_SITE && driving));
  end
end

always @* begin
  assume (label == 1 && entry0 == 0 && slot == 0 && !(start && busy));
  if (!started_proof) assume (!busy && engaged[0]);
end
