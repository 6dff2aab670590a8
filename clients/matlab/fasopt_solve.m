function solution = fasopt_solve(scenario, varargin)
%FASOPT_SOLVE Place antennas with the fasopt command.
%   SOLUTION = FASOPT_SOLVE(SCENARIO) takes a struct with the keys of a scenario file, or the name
%   of such a file. Further arguments are flags of "fasopt solve", as in
%
%       solution = fasopt_solve(scenario, '--time-limit', '100ms', '--seed', 3);
%
%   SOLUTION has the fields of a Solution, and positions, which is M x 2 in metres. The command
%   is looked for in the environment variable FASOPT_BINARY, and then on the path.

binary = getenv('FASOPT_BINARY');
if isempty(binary)
    binary = 'fasopt';
end
[input, messages, script] = deal([tempname '.json'], tempname, tempname);
cleanup = onCleanup(@() remove({input, messages, script}));
file = scenario;
if isstruct(scenario)
    file = input;
    write(input, jsonencode(spell_out(scenario)));
end
words = cellfun(@quote, [{binary, 'solve', file, '--json'}, varargin], 'UniformOutput', false);
% MATLAB runs commands in the user's own shell, and tcsh has other rules for quotes and redirection.
write(script, ['exec ' strjoin(words, ' ') ' 2>' quote(messages)]);
[status, output] = system(['/bin/sh ' quote(script)]);
if status ~= 0
    error('fasopt:failed', '%s', strtrim(strrep(fileread(messages), input, 'scenario')));
end
solution = jsondecode(output);
solution.positions = [[solution.layout.positions.x_m]', [solution.layout.positions.y_m]'];
for index = 1:numel(solution.warnings)
    warning('fasopt:warning', '%s', solution.warnings{index});
end
end

function value = spell_out(value)
% jsonencode turns infinity into null, and may round, so numbers go as text. The unset fields of
% a struct array are left out, and the command takes a single user in place of a list of one.
if iscell(value)
    value = cellfun(@spell_out, value, 'UniformOutput', false);
elseif isstruct(value) && ~isscalar(value)
    value = spell_out(num2cell(value(:)));
elseif isstruct(value)
    names = fieldnames(value);
    value = structfun(@spell_out, rmfield(value, names(structfun(@isempty, value))), 'UniformOutput', false);
elseif isnumeric(value) && isscalar(value)
    value = sprintf('%.17g', value);
end
end

function write(file, text)
handle = fopen(file, 'w', 'n', 'UTF-8');
fprintf(handle, '%s', text);
fclose(handle);
end

function word = quote(word)
word = ['''' strrep(char(spell_out(word)), '''', '''\''''') ''''];
end

function remove(files)
cellfun(@delete, files(cellfun(@(file) exist(file, 'file') == 2, files)));
end
