// Whatever is stored and whatever arrives, a membrane is its exact sum, clamped, or else reset.
localparam signed [39:0] MOST = 2 ** 23 - 1;
wire signed [39:0] exact = $signed(upper) + $signed({1'b0, lower[24:12]});
reg signed [39:0] one_ago, two_ago;
reg [2:0] age = 0;

// A lane's sum stays exact for as many rows as a layer can have.
reg [9:0] rows = 0;
reg signed [19:0] total = 0;
wire first = row_payload[0], empty = row_payload[2];
wire signed [7:0] weight = weights[7:0];

always @(posedge clk) begin
  {one_ago, two_ago} <= {exact, one_ago};
  if (age < 4) age <= age + 1;
  if (row_valid) begin
    rows <= first ? 1 : rows + 1;
    total <= empty ? 20'sd0 : (first ? 20'sd0 : total) + weight;
  end
end

always @* begin
  if (rows == 0 || rows == 512) assume (first);
  assert (rows <= 512 && age <= 4);
  if (rows) assert (total == $signed(sum));
  assert (total >= -128 * $signed({1'b0, rows}) && total <= 127 * $signed({1'b0, rows}));
  if (age == 4)
    assert ($signed(neuron_payload[23:0]) ==
            (neuron_payload[24] ? 40'sd0 : two_ago > MOST ? MOST : two_ago < ~MOST ? ~MOST : two_ago));
end
