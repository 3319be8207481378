// With a current and any reset: both states are their exact sums, clamped, unless reset or held.
localparam signed [39:0] MOST = 2 ** 23 - 1;
wire signed [39:0] inflow = $signed(current_upper) + $signed({1'b0, current_lower[24:12]});
wire signed [39:0] exact = inflow + $signed(upper) + $signed({1'b0, lower[24:12]});
reg signed [39:0] sum1, sum2, flow1, flow2;
reg keeps, holds;
reg [2:0] age = 0;

function signed [39:0] clamped(input signed [39:0] value);
  clamped = value > MOST ? MOST : value < ~MOST ? ~MOST : value;
endfunction

always @(posedge clk) begin
  {sum1, sum2, flow1, flow2} <= {exact, sum1, inflow, flow1};
  {holds, keeps} <= threshold[28:27];
  if (age < 4) age <= age + 1;
end

wire signed [39:0] membrane = $signed(neuron_payload[23:0]);
wire fired = neuron_payload[24];
always @* begin
  assert (age <= 4);
  if (age == 4) begin
    assert ($signed(kept_current) == clamped(flow2));
    assert (membrane == (fired && !keeps ? 40'sd0 : clamped(sum2)) || holds && !fired && !membrane);
  end
end
